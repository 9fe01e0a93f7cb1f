classdef Session < handle
    % One adaptive frequency sweep on a nextfreq server.
    %
    %   session = nextfreq.Session(url, 'filter-a', 'band', [1.8 2.2], 'unit', 'GHz');
    %   session.run(@(f) my_solver(f));
    %   H = session.evaluate(linspace(1.8, 2.2, 1001));
    %
    % With design variables, the solver and evaluate also take a design, as a struct:
    %
    %   session = nextfreq.Session(url, 'filter-b', 'band', [1.8 2.2], 'variables', struct('gap', [0.1 0.3]));
    %   session.run(@(f, design) my_solver(f, design.gap));
    %   H = session.evaluate(linspace(1.8, 2.2, 1001), struct('gap', 0.2));
    %
    % With settings, the session is created unless it exists. Without, it must exist.
    % These name-value pairs are the client's own:
    %   token        an access token (default: the variable NEXTFREQ_TOKEN)
    %   worker       this client's name (default: from the host and the process)
    %   retry_for    seconds for which a call is repeated while the server is away (default 300)
    %   timeout      seconds that one attempt may take (default 60)
    %   same_solver  true: the solver differs from that of earlier samples, but its H does not

    properties (SetAccess = private)
        info  % what the server said last: status, sample_count, error_estimate, ...
    end

    properties (Access = private)
        connection
        worker
        same_solver
    end

    methods
        function self = Session(url, name, varargin)
            settings = nextfreq.internal.settings(varargin);
            own = struct('token', getenv('NEXTFREQ_TOKEN'), 'worker', '', 'retry_for', 300, 'timeout', 60, ...
                'same_solver', false);
            for key = fieldnames(own)'
                if isfield(settings, key{1})
                    own.(key{1}) = settings.(key{1});
                    settings = rmfield(settings, key{1});
                end
            end
            self.same_solver = own.same_solver;
            self.worker = own.worker;
            if isempty(self.worker)
                self.worker = nextfreq.internal.worker_name();
            end
            own.url = regexprep(char(url), '/+$', '');
            self.connection = own;
            % A server that never answered is more likely a wrong address than an outage.
            own.retry_for = min(own.retry_for, 10);
            if isempty(fieldnames(settings))
                path = ['/v1/sessions/' nextfreq.internal.percent_encode(name)];
                answer = nextfreq.internal.call(own, 'GET', path, []);
            else
                settings.name = char(name);
                answer = nextfreq.internal.call(own, 'POST', '/v1/sessions', settings);
            end
            self.info = jsondecode(answer);
        end

        function info = run(self, solver)
            % Sweep until the session ends. solver(f) returns H(output, input) at f, in the session's unit.
            % With variables it is solver(f, design). An error in it is a failed solve, and the sweep goes on.
            nextfreq.internal.check_solver(solver, self.info);
            signature = '';
            if ~self.same_solver
                signature = nextfreq.internal.signature(solver);
            end
            failure = '';
            request = self.ask();
            while ~isempty(request)
                try
                    if isempty(request.design)
                        value = solver(request.frequency);
                    else
                        value = solver(request.frequency, request.design);
                    end
                    nextfreq.internal.check_value(value);
                    solved = true;
                catch problem
                    [solved, failure] = deal(false, problem.message);
                end
                if solved
                    self.deliver(request, value, signature);
                else
                    self.fail(request, failure);
                end
                request = self.ask();
            end
            info = self.refresh();
            if nextfreq.internal.lacks_a_working_solver(info)
                error('nextfreq:solver', '%s', strtrim([info.summary ' ' failure]));
            elseif ~strcmp(info.status, 'converged')
                warning('nextfreq:stopped', '%s', info.summary);
            end
        end

        function request = ask(self)
            % Wait for the next request (id, frequency, z, reason, design). It is [] once the session has ended.
            while true
                answer = self.call('POST', '/next', struct('worker', self.worker));
                handout = jsondecode(answer);
                if ~isempty(handout.requests)
                    request = handout.requests(1);
                    request.frequency = nextfreq.internal.exact_numbers(answer, 'frequency');
                    request.z = complex(request.z.re, nextfreq.internal.exact_numbers(answer, 'im'));
                    request.design = nextfreq.internal.exact_design(answer);
                    return
                elseif isempty(handout.retry_after)
                    request = [];
                    return
                end
                pause(handout.retry_after);
            end
        end

        function tell(self, request, value, frequency, design)
            % Post value(output, input). frequency and design are those really set, if they differ; else [].
            % With request = [], they are ones that nobody asked for.
            place = struct();
            if nargin > 3 && ~isempty(frequency)
                place.frequency = frequency;
            end
            if nargin > 4 && ~isempty(design)
                place.design = design;
            end
            self.post(request, value, place, '');
        end

        function fail(self, request, message)
            % Report a failed solve.
            body = struct('worker', self.worker, 'request_id', request.id, 'message', char(message));
            self.info = jsondecode(self.call('POST', '/failures', body));
        end

        function [values, estimate] = evaluate(self, frequencies, design)
            % The model as values(output, input, frequency), and its estimated error (NaN where unknown).
            body = struct('frequencies', {num2cell(frequencies(:)')});
            if nargin > 2
                body.design = design;
            end
            answer = self.call('POST', '/evaluate', body);
            if isempty(self.info.shape)
                self.refresh();
            end
            % JSON nests [frequency][output][input], so the input runs fastest.
            sizes = [self.info.shape(2), self.info.shape(1), numel(frequencies)];
            re = nextfreq.internal.exact_numbers(answer, 're');
            im = nextfreq.internal.exact_numbers(answer, 'im');
            values = permute(reshape(complex(re, im), sizes), [2 1 3]);
            estimate = nextfreq.internal.exact_numbers(answer, 'error_estimate');
        end

        function update(self, varargin)
            % Change settings such as tol, max_samples or band. A finished session goes on from its samples.
            self.info = jsondecode(self.call('PATCH', '', nextfreq.internal.settings(varargin)));
        end

        function require(self, design)
            % Have this design solved and checked across the band. A finished session needs run again.
            self.info = jsondecode(self.call('POST', '/require', struct('design', design)));
        end

        function info = refresh(self)
            self.info = jsondecode(self.call('GET', '', []));
            info = self.info;
        end
    end

    methods (Access = private)
        function answer = call(self, method, path, body)
            path = ['/v1/sessions/' self.info.id path];
            answer = nextfreq.internal.call(self.connection, method, path, body);
        end

        function post(self, request, value, sample, signature)
            nextfreq.internal.check_value(value);
            value = full(double(value));
            sample.re = nextfreq.internal.nested(real(value));
            sample.im = nextfreq.internal.nested(imag(value));
            if ~isempty(request)
                sample.request_id = request.id;
            end
            body = struct('worker', self.worker, 'samples', {{sample}});
            if ~isempty(signature)
                body.solver = signature;
            end
            self.info = jsondecode(self.call('POST', '/samples', body));
        end

        function deliver(self, request, value, signature)
            % A solve may have taken hours, so one that cannot be posted is kept on disk.
            try
                self.post(request, value, struct(), signature);
            catch problem
                file = fullfile(pwd, ['nextfreq-unsent-' regexprep(request.id, '\W', '') '.mat']);
                save(file, 'request', 'value', '-v7');
                error('nextfreq:unsent', ...
                    '%s\nThe solve is kept in %s. Load it and call session.tell(request, value).', ...
                    problem.message, file);
            end
        end
    end
end
