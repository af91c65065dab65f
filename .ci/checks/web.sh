#!/bin/sh
# Lints and type-checks the browser source, and runs the pages' tests in headless Chromium.
set -eu
npm ci --ignore-scripts
npm run lint
npm run types
find crates -path 'crates/*/web/tests/*.test.js' -exec node --test {} +
