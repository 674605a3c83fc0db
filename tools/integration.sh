#!/usr/bin/env bash
# Runs tests/integration against real servers. Needs Debian and root. An argument filters the files.
#
# Everything runs in new network, mount and process namespaces. So no server can be reached from
# outside, and all of them end, and their files go, with this script.
set -euo pipefail
if [ "${1:-}" != inside ]; then
  exec unshare --net --mount --pid --fork --kill-child --mount-proc "$0" inside "$@"
fi
shift

mount -t tmpfs tmpfs /run
export SERVERS=/run/servers
mkdir -p /run/sshd $SERVERS/data
ip link set lo up
ip link add hub type bridge
ip address add 10.77.0.254/24 dev hub
ip link set hub up

ssh-keygen -q -t ed25519 -N '' -f $SERVERS/key
cat > $SERVERS/sshd_config <<END
HostKey $SERVERS/key
AuthorizedKeysFile $SERVERS/key.pub
PasswordAuthentication no
PermitRootLogin yes
StrictModes no
UsePAM yes
PidFile none
SetEnv R_LIBS=$(Rscript -e 'cat(.libPaths(), sep = ":")') LANG=C.UTF-8
END
cat > $SERVERS/ssh_config <<END
IdentityFile $SERVERS/key
UserKnownHostsFile $SERVERS/known_hosts
StrictHostKeyChecking accept-new
LogLevel ERROR
ConnectTimeout 5
END

# Each host has its own disk, mounted on the same folder.
for host in 1 2 3; do
  ip netns add host$host
  ip link add wire$host type veth peer name eth0 netns host$host
  ip link set wire$host master hub up
  ip -n host$host address add 10.77.0.$host/24 dev eth0
  ip -n host$host link set eth0 up
  ip -n host$host link set lo up
  ip netns exec host$host sh -c \
    "mount -t tmpfs tmpfs $SERVERS/data && exec /usr/sbin/sshd -f $SERVERS/sshd_config"
done

# A test that hangs must fail.
TESTS=tests/integration timeout --verbose --kill-after 10 15m Rscript tools/test.R "$@"
