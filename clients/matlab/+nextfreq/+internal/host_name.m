function name = host_name()
% On Windows no shell is asked: in a network folder, cmd.exe prints a warning before its answer.
name = getenv('COMPUTERNAME');
if isempty(name)
    [~, printed] = system('hostname');
    name = regexp(strtrim(printed), '\S*$', 'match', 'once');
end
end
