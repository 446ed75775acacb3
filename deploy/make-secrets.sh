#!/bin/sh
# Writes deploy/secrets: a private authority, the broker's certificate, and two users with random passwords.
# Usage: sh deploy/make-secrets.sh [NAME_OR_IPV4...]     (further names by which clients reach the broker)
set -eu
umask 077

names="DNS:broker,DNS:localhost,IP:127.0.0.1"
for name in "$@"; do
    case $name in
        "" | *[!A-Za-z0-9.-]*) echo "$name: not a host name or an IPv4 address" >&2; exit 2 ;;
        *[!0-9.]*) names="$names,DNS:$name" ;;
        *) names="$names,IP:$name" ;;
    esac
done

folder="$(cd "$(dirname "$0")" && pwd)/secrets"
if [ -e "$folder" ]; then
    echo "$folder exists; remove it to make new secrets" >&2
    exit 2
fi
mkdir "$folder"
trap 'echo "nothing was made" >&2; rm -r "$folder"' EXIT
cd "$folder"

printf '%s\n' "[req]" "distinguished_name = name" "[name]" \
    "[ca]" "basicConstraints = critical,CA:TRUE" "keyUsage = critical,keyCertSign" "subjectKeyIdentifier = hash" \
    "[broker]" "subjectAltName = $names" "extendedKeyUsage = serverAuth" "authorityKeyIdentifier = keyid" > openssl.cnf
for key in ca broker; do
    openssl ecparam -name prime256v1 -genkey -noout -out $key.key
done
openssl req -config openssl.cnf -x509 -extensions ca -key ca.key -subj "/CN=gbas authority" -days 825 -out ca.crt
openssl req -config openssl.cnf -new -key broker.key -subj /CN=broker -out broker.csr
openssl x509 -req -in broker.csr -CA ca.crt -CAkey ca.key -set_serial 2 -days 825 \
    -extfile openssl.cnf -extensions broker -out broker.crt
rm ca.key broker.csr openssl.cnf  # With its key gone, the authority can vouch for nothing else.
chmod 644 ca.crt

# Prints a new password, and stores it as `mosquitto_passwd -H sha512` would.
add_user() {
    password=$(openssl rand -hex 16)
    salt=$(openssl rand -hex 6)
    hash=$(printf %s "$password$salt" | openssl dgst -sha512 -binary | openssl base64 -A)
    printf '%s:$6$%s$%s\n' "$1" "$(printf %s "$salt" | openssl base64 -A)" "$hash" >> passwords
    echo "$password"
}
writer=$(add_user gbas)
viewer=$(add_user viewer)
printf '%s\n' "user gbas" "topic readwrite gbas/#" "user viewer" "topic read gbas/#" > acl

# The broker runs as the owner of these files, which must not be root.
owner="$(id -u):$(id -g)"
if [ "$(id -u)" = 0 ]; then
    owner=1883:1883
    chown $owner . broker.crt broker.key passwords acl
fi
cat > env <<END
GBAS_BROKER=mqtts://gbas@broker:8883
GBAS_PASSWORD=$writer
GBAS_VIEWER_BROKER=mqtts://viewer@broker:8883
GBAS_VIEWER_PASSWORD=$viewer
GBAS_BROKER_USER=$owner
END
trap - EXIT
echo "Wrote $folder; the passwords are in its file env"
