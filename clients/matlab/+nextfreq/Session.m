classdef Session < handle
    % One adaptive frequency sweep on a nextfreq server.
    %
    %   session = nextfreq.Session(url, 'filter-a', 'band', [1.8 2.2], 'unit', 'GHz');
    %   session.run(@(f) my_solver(f));
    %   H = session.evaluate(linspace(1.8, 2.2, 1001));
    %
    % With settings, the session is created unless it exists. Without, it must exist.
    % These name-value pairs are the client's own:
    %   token      an access token (default: the variable NEXTFREQ_TOKEN)
    %   worker     this client's name (default: from the host and the process)
    %   retry_for  seconds for which a call is repeated while the server is away (default 300)
    %   timeout    seconds that one attempt may take (default 60)

    properties (SetAccess = private)
        info  % what the server said last: status, sample_count, error_estimate, ...
    end

    properties (Access = private)
        connection
        worker
    end

    methods
        function self = Session(url, name, varargin)
            settings = nextfreq.internal.settings(varargin);
            own = struct('token', getenv('NEXTFREQ_TOKEN'), 'worker', '', 'retry_for', 300, 'timeout', 60);
            for key = fieldnames(own)'
                if isfield(settings, key{1})
                    own.(key{1}) = settings.(key{1});
                    settings = rmfield(settings, key{1});
                end
            end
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
            % An error in the solver is reported as a failed solve, and the sweep goes on.
            failure = '';
            request = self.ask();
            while ~isempty(request)
                try
                    value = solver(request.frequency);
                    nextfreq.internal.check_value(value);
                    solved = true;
                catch problem
                    [solved, failure] = deal(false, problem.message);
                end
                if solved
                    self.deliver(request, value);
                else
                    self.fail(request, failure);
                end
                request = self.ask();
            end
            info = self.refresh();
            if strcmp(info.stop_reason, 'solver_failures')
                error('nextfreq:solver', '%s', strtrim([info.summary ' ' failure]));
            elseif ~strcmp(info.status, 'converged')
                warning('nextfreq:stopped', '%s', info.summary);
            end
        end

        function request = ask(self)
            % Wait for the next request (id, frequency, z, reason). It is [] once the session has ended.
            while true
                answer = self.call('POST', '/next', struct('worker', self.worker));
                handout = jsondecode(answer);
                if ~isempty(handout.requests)
                    request = handout.requests(1);
                    request.frequency = nextfreq.internal.exact_numbers(answer, 'frequency');
                    request.z = complex(request.z.re, nextfreq.internal.exact_numbers(answer, 'im'));
                    return
                elseif isempty(handout.retry_after)
                    request = [];
                    return
                end
                pause(handout.retry_after);
            end
        end

        function tell(self, request, value, frequency)
            % Post value(output, input). frequency is the one really set, if it differs.
            % With request = [], it is a frequency that nobody asked for.
            nextfreq.internal.check_value(value);
            value = full(double(value));
            sample.re = nextfreq.internal.nested(real(value));
            sample.im = nextfreq.internal.nested(imag(value));
            if ~isempty(request)
                sample.request_id = request.id;
            end
            if nargin > 3
                sample.frequency = frequency;
            end
            body = struct('worker', self.worker, 'samples', {{sample}});
            self.info = jsondecode(self.call('POST', '/samples', body));
        end

        function fail(self, request, message)
            % Report a failed solve.
            body = struct('worker', self.worker, 'request_id', request.id, 'message', char(message));
            self.info = jsondecode(self.call('POST', '/failures', body));
        end

        function [values, estimate] = evaluate(self, frequencies)
            % The model as values(output, input, frequency), and its estimated error (NaN where unknown).
            answer = self.call('POST', '/evaluate', struct('frequencies', {num2cell(frequencies(:)')}));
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

        function deliver(self, request, value)
            % A solve may have taken hours, so one that cannot be posted is kept on disk.
            try
                self.tell(request, value);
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
