import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { file } from '../../support/files.js';
import { connectUdp, names, rfc, verdicts } from '../../support/lwz.js';
import { spawnServer } from '../../support/server.js';

/** Runs before each thread. All but the main one note each module that they load and each pattern that they build. */
const tracer = (trace) => `
  if (!require('node:worker_threads').isMainThread) {
    const { appendFileSync } = require('node:fs');
    const noting = (target, arguments_) => (appendFileSync(${JSON.stringify(trace)}, arguments_[0] + '\\n'), target);
    const Module = require('node:module');
    Module._load = new Proxy(Module._load, { apply: (load, self, given) => noting(load, given).apply(self, given) });
    RegExp = new Proxy(RegExp, { construct: (Pattern, given) => new (noting(Pattern, given))(...given) });
  }`;

test('the packet loop has its Unicode tables before the first name that needs them', async () => {
  const trace = file('trace.txt', '');
  const server = await spawnServer([file('names.txt', 'tea.test\n')], {
    env: { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(file('tracer.cjs', tracer(trace)))}` },
  });
  const atStart = readFileSync(trace, 'utf8');
  const { ask } = await connectUdp(server.lwz);
  const answers = {
    'xn--bcher-kva.test': 'nameNotFound',
    'пример.test': 'nameNotFound',
    'مثال.test': 'nameNotFound',
    'pаypal.test': 'invalidName',
  };
  for (const [name, verdict] of Object.entries(answers))
    expect(verdicts((await ask(rfc(names(name)))).xml)).toEqual([verdict]);

  expect(await server.metric('decoded_total{path="scanner"}')).toBe(4);
  expect(readFileSync(trace, 'utf8').slice(atStart.length)).toBe('');
  expect(atStart).toContain('tr46');
});
