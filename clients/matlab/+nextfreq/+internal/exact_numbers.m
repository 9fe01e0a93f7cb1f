function numbers = exact_numbers(json, field)
% The numbers of one field, in order, as a column; null is NaN.
% jsondecode may miss a number's last bits, and drops dimensions of length 1.
key = ['"' field '":'];
start = strfind(json, key);
text = json(start(1) + numel(key):end);
text = text(1:find(text == '"' | text == '}', 1) - 1);
text(text == '[' | text == ']' | text == ',') = ' ';
numbers = sscanf(strrep(text, 'null', 'NaN'), '%f');
end
