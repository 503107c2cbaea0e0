#!/usr/bin/env node

// SIGHUP would end a server that is still loading its code. It has yet to read its config, so it needs no reload.
if (process.argv[2] === 'serve') process.on('SIGHUP', () => undefined);

const { run } = await import('./run.js');
await run();
