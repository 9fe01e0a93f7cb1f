function [status, answer, is_busy] = send_with_matlab(connection, method, url, json)
% Status 0 means no answer. Unlike webwrite, matlab.net.http hands back the body of an error.
headers = matlab.net.http.HeaderField('Accept', 'application/json');
if ~isempty(connection.token)
    headers = [headers, matlab.net.http.field.GenericField('Authorization', ['Bearer ' connection.token])];
end
body = matlab.net.http.MessageBody.empty;
if ~isempty(json)
    headers = [headers, matlab.net.http.HeaderField('Content-Type', 'application/json')];
    body = matlab.net.http.MessageBody();
    body.Payload = unicode2native(json, 'UTF-8')';  % as Data, the text would be encoded a second time
end
request = matlab.net.http.RequestMessage(method, headers, body);
options = matlab.net.http.HTTPOptions('ConvertResponse', false, 'ConnectTimeout', connection.timeout, ...
    'ResponseTimeout', connection.timeout, 'DataTimeout', connection.timeout, ...
    'UseProxy', ~nextfreq.internal.is_loopback(url));
try
    response = request.send(matlab.net.URI(url, 'literal'), options);
catch problem
    [status, answer, is_busy] = deal(0, problem.message, false);
    return
end
status = double(response.StatusCode);
is_busy = ~isempty(response.getFields('Retry-After'));
answer = response.Body.Data;
if isa(answer, 'uint8')
    answer = native2unicode(answer(:)', 'UTF-8');
end
answer = char(answer);
end
