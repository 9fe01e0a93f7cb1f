function text = to_json(value)
% JSON with 17 digits a number. jsonencode keeps only 15, which changes a float64.
if isa(value, 'string')
    value = convertStringsToChars(value);
end
if isstruct(value) && ~isscalar(value)
    text = nextfreq.internal.to_json(num2cell(value));
elseif isstruct(value)
    parts = cellfun(@(name) ['"' name '":' nextfreq.internal.to_json(value.(name))], ...
        fieldnames(value)', 'UniformOutput', false);
    text = ['{' strjoin(parts, ',') '}'];
elseif iscell(value)
    text = ['[' strjoin(cellfun(@nextfreq.internal.to_json, value(:)', 'UniformOutput', false), ',') ']'];
elseif ~isnumeric(value)
    text = jsonencode(value);
elseif ~isreal(value) || ~all(isfinite(value(:)))
    error('nextfreq:invalid', 'Frequencies, designs and settings must be real and finite.');
elseif isempty(value)
    text = '[]';
else
    text = sprintf('%.17g,', value);
    text = text(1:end - 1);
    if ~isscalar(value)
        text = ['[' text ']'];
    end
end
end
