function digest = signature(solver)
% A digest that is equal for copies of one solver on different machines; '' where none can be made.
% It covers the function's text, the user's files that this names, and the numbers that it captured.
try
    text = regexprep(described(solver), '\s', '');
    if nextfreq.internal.in_octave()
        digest = hash('sha256', text);
    else
        sha = java.security.MessageDigest.getInstance('SHA-256');
        digest = sprintf('%02x', typecast(sha.digest(unicode2native(text, 'UTF-8')), 'uint8'));
    end
    digest = ['m-' digest(1:12)];  % the server compares only those of one prefix
catch
    digest = '';  % such as MATLAB without Java; the sweep does not need it
end
end

function text = described(value)
% Text and objects are left out: paths and connections differ from machine to machine.
text = '';
if isa(value, 'function_handle')
    text = func2str(value);
    sources = cellfun(@own_source, unique(regexp(text, '[A-Za-z][\w.]*', 'match')), 'UniformOutput', false);
    text = [text sources{:}];
    about = functions(value);
    if isfield(about, 'workspace')
        text = [text described(about.workspace)];
    end
elseif isstruct(value)
    text = described(struct2cell(orderfields(value)));
elseif iscell(value)
    parts = cellfun(@described, value, 'UniformOutput', false);
    text = ['' parts{:}];
elseif isnumeric(value) || islogical(value)
    % A weighted sum tells matrices apart without printing millions of entries.
    entries = double(nonzeros(value));
    total = sum(entries .* sqrt((1:numel(entries))'));
    text = sprintf('%.10g,', size(value), real(total), imag(total));
end
end

function text = own_source(name)
text = '';
file = which(name);
installed = {fullfile(matlabroot, 'toolbox'), fullfile(matlabroot, 'share', 'octave')};
if endsWith(file, '.m') && ~any(startsWith(file, installed))
    text = fileread(file);
end
end
