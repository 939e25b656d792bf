#!/bin/sh
# Stands in for login when "npm start" is run without root.
echo "Only root may run login, so this is your own shell ($(id -un)), whatever name you gave."
exec "${SHELL:-/bin/sh}" -i
