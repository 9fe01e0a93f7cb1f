function [status, answer, is_busy] = send_with_curl(connection, method, url, json)
% Status 0 means no answer. Octave's webwrite posts only forms and hides an error's body, so curl is used.
% Everything reaches curl on its standard input: no shell sees it, and no process list shows the token.
options = {'url', url; 'request', method; 'max-time', sprintf('%g', connection.timeout); ...
    'stderr', '-'; 'dump-header', '-'; 'header', 'Expect:'; 'write-out', [char(10) '%{http_code}']};
if nextfreq.internal.is_loopback(url)
    options(end + 1, :) = {'noproxy', '*'};
end
if ~isempty(connection.token)
    options(end + 1, :) = {'header', ['Authorization: Bearer ' connection.token]};
end
if ~isempty(json)
    file = tempname();
    remove_file = onCleanup(@() delete(file));
    stream = fopen(file, 'w');
    fwrite(stream, json);
    fclose(stream);
    options(end + 1, :) = {'header', 'Content-Type: application/json'};
    options(end + 1, :) = {'data-binary', ['@' file]};
end
program = file_in_path(getenv('PATH'), {'curl', 'curl.exe'});
if isempty(program)
    error('nextfreq:curl', 'Under Octave, nextfreq needs the program curl on the PATH.');
end
[input, output, process] = popen2(program, {'--silent', '--show-error', '--globoff', '--config', '-'}, true);
for k = 1:size(options, 1)
    escaped = strrep(strrep(strrep(options{k, 2}, '\', '\\'), '"', '\"'), char(10), '\n');
    fprintf(input, '%s = "%s"\n', options{k, 1}, escaped);
end
fclose(input);
text = fread(output, Inf, 'char=>char')';
fclose(output);
[~, exit_status] = waitpid(process);
if exit_status ~= 0
    [status, answer, is_busy] = deal(0, regexp(text, 'curl: [^\n]*', 'match', 'once'), false);
    return
end
status = str2double(text(end - 2:end));
header_ends = strfind(text, char([13 10 13 10]));
is_busy = ~isempty(regexpi(text(1:header_ends(end)), '\nretry-after:', 'once'));
answer = text(header_ends(end) + 4:end - 4);
end
