function rows = nested(matrix)
% A matrix as a list of rows, so that JSON keeps even 1 x n apart from n x 1.
rows = cell(1, size(matrix, 1));
for k = 1:numel(rows)
    rows{k} = matrix(k, :);
    if isscalar(rows{k})
        rows{k} = rows(k);
    end
end
end
