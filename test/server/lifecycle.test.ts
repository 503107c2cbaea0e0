import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, createWriteStream, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { startServer } from '../../src/index.js';
import { createLog } from '../../src/server/log.js';
import { bindListener } from '../../src/server/ports.js';
import { identification, mockSibling, resultSet, siblingAt } from '../support/beep.js';
import { file, numbered, rewrite, ROOT, SAMPLE } from '../support/files.js';
import { connectUdp, draft, errorType, lookup, names, request, rfc, verdicts, wrap } from '../support/lwz.js';
import {
  ANY_PORTS,
  client,
  finish,
  freePort,
  keepChecking,
  run,
  serve,
  spawnServer,
  start,
} from '../support/server.js';
import { findEngines } from '../support/tools.js';

const LIST = numbered(100).join('\n');

describe.each(await findEngines())('on the %s engine', (engine) => {
  test('SIGHUP reloads data and config with no gap, and a bad one of either keeps the old', async () => {
    const [list, config] = [file('names.txt', LIST), file('dchkd.yaml', '')];
    const server = await spawnServer([list, '--config', config, '--engine', engine]);
    const stop = keepChecking(server, ['name99.test', 'free.test']);
    async function reload(data, yaml = '') {
      const logged = server.log.length;
      rewrite(list, data);
      writeFileSync(config, yaml);
      server.child.kill('SIGHUP');
      return vi.waitUntil(() => server.log.slice(logged).find(({ msg }) => msg.startsWith('reload')), 30_000);
    }

    expect((await reload(`${LIST}\nnew.test`, 'policies: { test: { min-length: 3 } }')).msg).toBe('reloaded');
    expect((await reload(`${LIST}\nbad name.test`)).reason).toContain('names.txt:101');
    expect((await reload(LIST, 'nonsense: 1')).reason).toContain('unknown key');
    const cut = numbered(200).slice(20).join('\n');
    expect((await reload(cut, 'policies: { test: { min-length: 4 } }')).reason).toContain(
      'drop 21 of the 101 names of test',
    );
    expect(await server.check('new.test', 'abc.test', 'name0.test')).toEqual([
      'registered',
      'invalid',
      'registered',
    ]);
    expect((await reload('name99.test', 'force: true')).msg).toBe('reloaded');
    expect(await server.check('name0.test')).toEqual(['available']);
    expect(await stop()).toEqual([['registered'], ['available']]);
    expect([
      await server.metric('reloads_total{result="ok"}'),
      await server.metric('reloads_total{result="failed"}'),
    ]).toEqual([2, 3]);
  });

  test('until the data is loaded, it is alive but not ready, and calls nothing available', async () => {
    const pipe = file('pipe');
    execFileSync('mkfifo', [pipe]);
    const [lwz, admin] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
    start([
      'serve',
      pipe,
      '--engine',
      engine,
      '--lwz',
      lwz,
      '--admin',
      admin,
      '--beep',
      'off',
      '--http',
      'off',
    ]);
    const feed = createWriteStream(pipe);
    await new Promise((resolve) => feed.write(`${numbered(20_000).join('\n')}\n`, resolve));
    const status = async (path) => (await fetch(`http://${admin}${path}`)).status;
    const { ask } = await connectUdp(lwz);
    expect(await Promise.all(['/healthz', '/loadedz', '/readyz'].map(status))).toEqual([200, 503, 503]);
    for (const prolog of ['', '<!---->'])
      expect(errorType(await ask(rfc(prolog + names('last.test'))))).toBe('system-error');
    feed.end('last.test');
    await expect.poll(() => status('/readyz')).toBe(200);
    expect(verdicts((await ask(rfc(names('last.test')))).xml)).toEqual(['active']);
  });

  test('past max-staleness, taken names are answered and free-looking ones are not', async () => {
    const list = file('names.txt', 'taken.test');
    utimesSync(list, new Date(), new Date(Date.now() - 7_200_000));
    const server = await serve({ files: [list], engine, maxStaleness: '1h' });
    const { ask } = await connectUdp(server.lwz);
    for (const prolog of ['', '<!---->']) {
      expect(verdicts((await ask(rfc(prolog + names('taken.test', 'free.test')))).xml)).toEqual([
        'active',
        'limitExceeded',
      ]);
      expect(errorType(await ask(rfc(prolog + names('free.test'))))).toBe('system-error');
    }
    expect((await ask(draft(wrap(names('free.test'))))).xml).toContain('<systemError>');
    expect([(await server.get('/readyz')).status, (await server.metric('data_age_seconds')) >= 7200]).toEqual(
      [503, true],
    );

    await server.reload();
    expect(await server.check('free.test')).toEqual(['unknown']);
    writeFileSync(list, 'taken.test');
    await server.reload();
    expect([await server.check('free.test'), (await server.get('/readyz')).status]).toEqual([
      ['available'],
      200,
    ]);
  });

  test('one old file takes only its own zone off sale', async () => {
    const [old, recent, oldList] = [
      file('old.txt', 'a.old'),
      file('new.txt', 'a.new'),
      file('both.txt', 'b.mixed'),
    ];
    for (const path of [old, oldList]) utimesSync(path, new Date(), new Date(Date.now() - 7_200_000));
    const files = [old, recent, oldList, file('mixed.txt', 'a.mixed')];
    const server = await serve({
      files,
      zones: ['old', 'new', 'mixed', 'empty'],
      engine,
      maxStaleness: '1h',
    });
    const { ask } = await connectUdp(server.lwz);
    for (const prolog of ['', '<!---->']) {
      const { xml } = await ask(rfc(prolog + names('a.old', 'x.old', 'x.new', 'x.mixed', 'x.empty')));
      expect(verdicts(xml)).toEqual([
        'active',
        'limitExceeded',
        'nameNotFound',
        'limitExceeded',
        'limitExceeded',
      ]);
    }
    expect([(await server.get('/readyz')).status, (await server.get('/loadedz')).status]).toEqual([503, 200]);
    const ages = ['data_age_seconds', 'zone_age_seconds{zone="old"}', 'zone_age_seconds{zone="new"}'];
    expect((await Promise.all(ages.map(server.metric))).map((age) => age >= 7200)).toEqual([
      true,
      true,
      false,
    ]);
    expect(
      await Promise.all(['old', 'new'].map((zone) => server.metric(`zone_fresh{zone="${zone}"}`))),
    ).toEqual([0, 1]);
  });

  test('SIGTERM answers what was taken in on every port, and exits with 0', async () => {
    let asked = 0;
    const answer = (xml) =>
      xml.includes('"id"') ? identification('far') : (asked++, sleep(500, resultSet('', '<nameNotFound/>')));
    const { address } = await mockSibling(['dreg1'], answer);
    const config = file('dchkd.json', JSON.stringify(siblingAt(address, { timeout: '1m' })));
    const server = await spawnServer(['--config', config, '--engine', engine]);
    const replies = Promise.all([
      (await connectUdp(server.lwz)).ask(rfc(names('a.far'))).then(({ xml }) => verdicts(xml)[0]),
      client({ server: `iris.beep:dchk1//${server.beep}` })
        .check(['b.far'])
        .then(([{ availability }]) => availability),
      fetch(`http://${server.http}/rdap/domain/c.far`).then(({ status }) => status),
    ]);
    await expect.poll(() => asked).toBe(3);
    server.child.kill('SIGTERM');
    expect(await Promise.all([replies, once(server.child, 'exit')])).toEqual([
      ['nameNotFound', 'available', 404],
      [0, null],
    ]);
  });
});

test('neither logs nor metrics hold what was asked', async () => {
  const server = await spawnServer([...SAMPLE.files, '--db', file('registry.db'), '--log-level', 'debug']);
  const { ask } = await connectUdp(server.lwz);
  for (const xml of [names('secret.test'), '<secret', request(lookup('secret', 'secret', 'dreg1'))])
    await ask(rfc(xml, { authority: 'secret' }));
  await server.client.lookup('contact-handle', 'secret');
  await fetch(`http://${server.http}/secret?name=secret`);
  const metrics = await (await server.get('/metrics')).text();
  server.child.kill();
  await once(server.child, 'close');
  expect(server.log.at(-1).msg).toBe('stopped');
  expect(JSON.stringify(server.log) + metrics).not.toContain('secret');
});

test('logs are rate-limited, and say how much they left out', () => {
  vi.useFakeTimers({ now: 0 });
  const lines = [];
  const log = createLog('info', (line) => lines.push(JSON.parse(line)));
  for (let n = 0; n < 100; n++) log.warn('again');
  vi.setSystemTime(1000);
  log.warn('later');
  vi.useRealTimers();
  expect([lines.length, lines.at(-1).suppressed]).toEqual([21, 80]);
});

test('a missing file, a port in use and a privileged port get plain messages', async () => {
  const ports = (more = {}) =>
    Object.entries({ ...ANY_PORTS, ...more }).flatMap(([name, at]) => [`--${name}`, at]);
  const { http } = await serve(SAMPLE);
  expect(await run(['serve', 'nowhere.zone', ...ports()])).toMatchObject({
    code: 1,
    stderr: 'dchkd: nowhere.zone: no such file\n',
  });
  expect((await run(['serve', ...SAMPLE.files, ...ports({ http })])).stderr).toMatch(
    /^dchkd: cannot listen on .*already in use.*--http\n$/,
  );
  const forbidden = () => Promise.reject(Object.assign(new Error(), { code: 'EACCES' }));
  await expect(bindListener('lwz', { host: '127.0.0.1', port: 715 }, forbidden)).rejects.toThrow(
    'needs privilege',
  );
});

test('an embedded server starts, reloads with new options, and stops', async () => {
  const options = { ...SAMPLE, ...ANY_PORTS, http: 'off', logLevel: 'silent' };
  const server = await startServer(options);
  const asker = client({ server: server.addresses.lwz });
  await server.reload({ ...options, policies: { '*': { minLength: 9 } } });
  expect([server.addresses.http, (await asker.check(['free.test']))[0].availability]).toEqual([
    undefined,
    'invalid',
  ]);
  await server.close();
  expect((await asker.check(['free.test']))[0].reason).toContain('nothing listens there');
});

test('an embedded server runs without src, and changes nothing global in its host', async () => {
  const home = file('package');
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(home, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(home, 'node_modules'));
  // Enough names that a reload has memory to reclaim.
  const options = {
    ...ANY_PORTS,
    files: [file('names.txt', numbered(300_000).join('\n'))],
    logLevel: 'silent',
  };
  const host = `import { cachedDataVersionTag } from 'node:v8';
    import { startServer } from 'dchkd';
    // The tag covers V8's flags. zod keeps two registries of its own on globalThis, for all of its users.
    const globals = () => Object.keys(globalThis).filter((name) => !name.startsWith('__zod_'));
    const state = () => [cachedDataVersionTag(), ...globals(), ...process.eventNames().map(String)].join();
    const before = state();
    const server = await startServer(${JSON.stringify(options)});
    await server.reload();
    await new Promise((resolve) => setTimeout(resolve, 300));
    const changed = state() !== before;
    const text = async (port, path) => (await fetch('http://' + server.addresses[port] + path)).text();
    console.log(changed, /<title>/.test(await text('http', '/')), /engine="(\\w+)/.exec(await text('admin', '/metrics'))[1]);
    await server.close();`;
  expect(await finish(spawn(process.execPath, ['--input-type=module'], { cwd: home }), host)).toMatchObject({
    code: 0,
    stdout: `false true ${(await findEngines())[0]}\n`,
  });
});
