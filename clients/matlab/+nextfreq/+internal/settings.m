function fields = settings(pairs)
% Name-value pairs as a struct, with band = [min max] spelled out for the server.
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
end
