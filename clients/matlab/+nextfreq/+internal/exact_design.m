function design = exact_design(json)
% The first design in an answer, as a struct with every bit of its numbers; [] if there is none.
design = [];
found = regexp(json, '"design":(\{[^}]*\})', 'tokens', 'once');
if ~isempty(found)
    numbers = sscanf(regexprep(found{1}, '"[^"]*":|[{},]', ' '), '%f');
    design = cell2struct(num2cell(numbers), fieldnames(jsondecode(found{1})), 1);
end
end
