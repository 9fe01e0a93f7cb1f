function answer = call(connection, method, path, body)
% One call's answer as text. Every call is safe to repeat, so it is repeated while the server is away or busy.
if nextfreq.internal.in_octave()
    send = @nextfreq.internal.send_with_curl;
else
    send = @nextfreq.internal.send_with_matlab;
end
json = '';
if ~isempty(body)
    json = nextfreq.internal.to_json(body);
end
started = tic;
delay = 0.25;
longest_delay = 10;
while true
    [status, answer, is_busy] = send(connection, method, [connection.url path], json);
    if status >= 200 && status < 300
        return
    end
    is_passing = is_busy || status == 0 || status == 429 || status >= 500;
    if ~is_passing || toc(started) + delay > connection.retry_for
        break
    end
    pause(delay);
    delay = min(2 * delay, longest_delay);
end
if status == 0
    error('nextfreq:unavailable', 'No answer from %s: %s', connection.url, strtrim(answer));
end
try
    problem = jsondecode(answer);
    detail = problem.detail;
catch
    detail = answer(1:min(end, 200));
end
error(sprintf('nextfreq:http%d', status), '%s (HTTP %d)', detail, status);
end
