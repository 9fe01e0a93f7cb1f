function name = worker_name()
% The same name for as long as MATLAB runs, so that a sweep started again after Ctrl-C gets its request back.
if nextfreq.internal.in_octave()
    name = sprintf('octave-%s-%d', gethostname(), getpid());
else
    name = sprintf('matlab-%s-%d', nextfreq.internal.host_name(), feature('getpid'));
end
end
