% Sweep a band-pass filter of two coupled resonators from MATLAB or Octave.
% Set `server` first to use another server than the local one.
if ~exist('server', 'var')
    server = 'http://127.0.0.1:8000';
end
addpath(fullfile(fileparts(mfilename('fullpath')), '..', 'clients', 'matlab'));

coupling = [0 1.2; 1.2 0];
detuning = @(f) 20 * (f / 2 - 2 / f);
solver = @(f) eye(2) - 2 * inv((1 + 1i * detuning(f)) * eye(2) + 1i * coupling);

session = nextfreq.Session(server, 'matlab-filter', 'band', [1.8 2.2], 'unit', 'GHz', 'tol', 1e-4);
info = session.run(solver);
disp(info.summary)

frequencies = linspace(1.8, 2.2, 401);
S = session.evaluate(frequencies);
worst = max(arrayfun(@(k) norm(S(:, :, k) - solver(frequencies(k)), 'fro'), 1:numel(frequencies)));
fprintf('Largest error against a dense sweep: %.1e\n', worst);
