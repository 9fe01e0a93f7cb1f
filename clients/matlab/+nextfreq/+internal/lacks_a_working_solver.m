function lacks = lacks_a_working_solver(info)
% Failures ended the sweep, other than in a stretch around which the band was swept to tol.
has_stretch = ~isempty(info.findings) && any(strcmp({info.findings.kind}, 'failing_stretch'));
is_swept = has_stretch && ~isempty(info.error_estimate) && info.error_estimate <= info.tol;
lacks = strcmp(info.stop_reason, 'solver_failures') && ~is_swept;
end
