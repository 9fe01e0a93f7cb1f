function yes = is_loopback(url)
% An office proxy cannot reach this machine's own server.
yes = ~isempty(regexpi(url, '^https?://(localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1\])([:/]|$)', 'once'));
end
