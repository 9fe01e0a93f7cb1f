#!/bin/sh
# A whole sweep with curl and jq. Usage: sh sweep.sh [SERVER [SESSION]]
set -eu
server=${1:-http://127.0.0.1:8000}
name=${2:-shell-sweep}
# An office proxy cannot reach this machine's own server.
case $server in *//127.* | *//localhost | *//localhost:* | *//0.0.0.0* | *//\[::1\]*) export no_proxy='*' ;; esac

# call PATH [JSON]: print the answer, or stop with the server's explanation.
call() {
    if answer=$(curl -sS --fail-with-body --max-time 60 --retry 5 --retry-connrefused \
        ${NEXTFREQ_TOKEN:+-H "Authorization: Bearer $NEXTFREQ_TOKEN"} \
        ${2:+-H "Content-Type: application/json" -d "$2"} "$server/v1/sessions$1"); then
        printf '%s' "$answer" | jq -cs last
    else
        printf '%s' "$answer" | jq -r .detail >&2
        exit 1
    fi
}

# Put your solver here. This is a resonator at 2 GHz with Q = 50: H = 1 / (1 + i x).
solve() {
    jq -n --argjson f "$1" '(50 * ($f / 2 - 2 / $f)) as $x | {re: (1 / (1 + $x * $x)), im: (-$x / (1 + $x * $x))}'
}

field() { printf '%s' "$1" | jq -r "$2"; }

settings=$(jq -n --arg name "$name" '{name: $name, band: {min: 1.8, max: 2.2}, unit: "GHz", tol: 1e-4}')
session=$(call "" "$settings")
id=$(field "$session" .id)

while true; do
    next=$(call "/$id/next" '{"worker": "shell"}')
    if [ "$(field "$next" '.requests | length')" -gt 0 ]; then
        value=$(solve "$(field "$next" '.requests[0].frequency')")
        call "/$id/samples" "$(field "$next" "{samples: [{request_id: .requests[0].id} + $value]}")" >/dev/null
    elif [ "$(field "$next" .retry_after)" != null ]; then
        sleep "$(field "$next" .retry_after)"
    else
        break
    fi
done

session=$(call "/$id")
field "$session" .summary
call "/$id/evaluate" '{"frequencies": [2.01]}'
[ "$(field "$session" .status)" = converged ]
