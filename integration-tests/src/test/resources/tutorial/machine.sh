# Turns a test's namespace into the tutorial's machine. What is installed or written there stays in
# the directory $1. Shell scripts stand in for the commands that need a running systemd or a network.
set -eu

mount -t tmpfs tmpfs "$1"
for tree in usr var; do
  mkdir "$1/$tree" "$1/$tree.work"
  mount -t overlay overlay -o "lowerdir=/$tree,upperdir=$1/$tree,workdir=$1/$tree.work" "/$tree"
done
mount -t tmpfs tmpfs /run
install -d -o bind -g bind /run/named
mkdir /run/units
ip address add 192.168.1.10/32 dev lo

# Debian's default would have BIND ask the root servers.
echo 'options { directory "/var/cache/bind"; recursion no; dnssec-validation no; };' \
  > /etc/bind/named.conf.options

stand_in() {
  { echo '#!/bin/sh -e'; cat; } > "/usr/local/bin/$1"
  chmod 755 "/usr/local/bin/$1"
}

stand_in sudo <<'END'
exec "$@"
END

stand_in apt <<'END'
[ "$1" = install ]
exec dpkg --install --no-triggers --force-unsafe-io "$2"
END

# Prints a unit's lines of priority 4 (warning) or worse.
stand_in journalctl <<'END'
[ "$1 $3 $4" = '-u -p warning' ]
sed -n 's/^<[0-4]>//p' "/run/units/$2.log"
END

# Runs a unit's ExecStart as its user and with its variables. A start returns once the unit serves.
stand_in systemctl <<'END'
case $1 in start | restart | stop) ;; *) exit 0 ;; esac
unit=/usr/lib/systemd/system/$2.service
pid=/run/units/$2.pid
log=/run/units/$2.log
value() { sed -n "s/^$1=-\?//p" "$unit"; }
running() { grep -qs '^State:.[^Z]' "/proc/$(cat "$pid")/status"; }

if [ -e "$pid" ]; then
  ! running || kill "$(cat "$pid")"
  while running; do sleep 0.05; done
  rm "$pid"
fi
[ "$1" != stop ] || exit 0

user=$(value User)
: > "$log"
set -a
eval "$(value Environment)"
. "$(value EnvironmentFile)"
JOURNAL_STREAM=$(stat -c %d:%i "$log")
case $2 in
  named) ready='running$' ;;
  prometheus)
    ready='Server is ready'
    sed -i 's/15s/1s/' /etc/prometheus/prometheus.yml
    ;;
  llq-gateway)
    ready='ready: LLQ'
    install -d -o "$user" "$TMPDIR"
    LLQ_GATEWAY_POLL_INTERVAL=1s LLQ_GATEWAY_CHECK_INTERVAL=1s
    ;;
esac
# BIND would log to syslog.
command=$(value ExecStart | sed 's/named -f/named -g/')
eval "setpriv --reuid ${user:-root} --regid ${user:-root} --init-groups \
  --inh-caps +net_bind_service --ambient-caps +net_bind_service $command >> $log 2>&1 &"
echo $! > "$pid"
until grep -q "$ready" "$log"; do
  running || { cat "$log"; exit 1; }
  sleep 0.05
done
END
