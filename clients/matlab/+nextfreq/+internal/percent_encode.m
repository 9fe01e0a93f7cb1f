function text = percent_encode(name)
text = sprintf('%%%02X', double(unicode2native(char(name), 'UTF-8')));
end
