function check_solver(solver, info)
% In a session with variables, a function that takes no design is refused before any solve.
if ~isfield(info, 'variables') || isempty(info.variables)
    return
end
try
    count = nargin(solver);
catch
    return  % compiled code may not tell
end
if count == 0 || count == 1
    error('nextfreq:invalid', 'The solver must take the design too, as in @(f, design) solve(f, design.%s).', ...
        info.variables(1).name);
end
end
