function check_value(value)
if ~isnumeric(value) || isempty(value) || ~ismatrix(value) || ~all(isfinite(value(:)))
    error('nextfreq:invalid', 'H must be a number or a matrix, with no NaN or Inf.');
end
end
