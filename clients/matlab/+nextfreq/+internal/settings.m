function fields = settings(pairs)
% Name-value pairs as a struct, with band = [min max] and the variables spelled out for the server.
fields = struct();
if mod(numel(pairs), 2) ~= 0
    error('nextfreq:invalid', 'Settings come in pairs of a name and a value.');
end
for k = 1:2:numel(pairs)
    value = pairs{k + 1};
    if isa(value, 'string') && isscalar(value)
        value = char(value);
    end
    fields.(char(pairs{k})) = value;
end
if isfield(fields, 'band') && isnumeric(fields.band)
    if numel(fields.band) ~= 2
        error('nextfreq:invalid', 'band must be [min max].');
    end
    fields.band = struct('min', fields.band(1), 'max', fields.band(2));
end
if isfield(fields, 'band') && isfield(fields, 'spacing')
    fields.band.spacing = fields.spacing;
    fields = rmfield(fields, 'spacing');
end
if isfield(fields, 'variables') && isstruct(fields.variables) && ~isfield(fields.variables, 'name')
    if ~isscalar(fields.variables)
        error('nextfreq:invalid', 'variables must be one struct, such as struct(''gap'', [0.1 0.3]).');
    end
    fields.variables = cellfun(@variable, fieldnames(fields.variables), struct2cell(fields.variables), ...
        'UniformOutput', false);
end
end

function fields = variable(name, given)
% [min max], three or more values, or a struct with the server's own fields.
if isstruct(given)
    fields = given;
elseif isnumeric(given) && numel(given) == 2
    fields = struct('min', given(1), 'max', given(2));
else
    fields.values = given;
end
fields.name = name;
end
