import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { documentOf, registries, remove, reserve, set, unreserve } from '../support/changes.js';
import { file, numbered } from '../support/files.js';
import { finish, run, serve, start } from '../support/server.js';

const { kinds } = await registries();
const lines = (...changes) =>
  changes.map((change) => `${typeof change === 'string' ? change : JSON.stringify(change)}\n`).join('');
const SILENT = { code: 0, stdout: '', stderr: '' };

describe.each(kinds)('on %s', async (_, registry) => {
  const db = await registry();
  const server = await serve({ db });
  const dchkd = (args, input?) => run([...args, '--db', db], { input });

  test('apply commits what has arrived while the pipe stays open', async () => {
    const child = start(['apply', '--db', db]);
    const bytes = Buffer.from(lines(set('first.test'), set('bücher.test')));
    const cut = bytes.indexOf('ü') + 1;
    child.stdin.write(bytes.subarray(0, cut));
    await expect.poll(() => server.check('first.test')).toEqual(['registered']);
    child.stdin.write(bytes.subarray(cut));
    await expect.poll(() => server.check('bücher.test')).toEqual(['registered']);
    child.stdin.write('nonsense\n');
    expect(await once(child, 'exit')).toEqual([1, null]);
  });

  test('apply takes more than a request holds, a BOM, blank lines, CRLF and no last line end', async () => {
    const input = lines(
      ...numbered(12_000).map((name) => set(name)),
      '',
      remove('name0.test'),
      reserve('zz'),
    );
    expect(await dchkd(['apply'], `\ufeff${input.replaceAll('\n', '\r\n').trimEnd()}`)).toEqual(SILENT);
    await expect
      .poll(() => server.check('name0.test', 'name11999.test', 'zz.test'))
      .toEqual(['available', 'registered', 'reserved']);
  });

  test.each([
    ['json', '{"op":\x1b[2J', 'is not JSON'],
    ['status', set('a.test', { statuses: ['sold'] }), '"statuses": "sold" is not a status'],
    ['zone', lines(set('a.com'), '{'), '"name": a.com is not directly under a served zone'],
    ['long', ' '.repeat(200_000), 'it has over 65,536 characters'],
  ])('apply stops at a bad line, and says which lines it applied: %s', async (label, bad, reason) => {
    const input = lines(set(`${label}1.test`), '', bad, set(`${label}4.test`));
    const { code, stderr } = await dchkd(['apply'], input);
    expect([code, stderr]).toEqual([1, expect.stringContaining(reason)]);
    expect(stderr).toMatch(/^dchkd: line 3: [ -~]+; lines 1 to 2 were applied\n$/);
    expect(await documentOf(db, `d:${label}1.test`)).toBeDefined();
    expect(await documentOf(db, `d:${label}4.test`)).toBeUndefined();
  });

  test('reserve and unreserve take names and labels, all or none', async () => {
    expect((await dchkd(['reserve', 'none.test', 'a.com'])).code).toBe(1);
    expect(await dchkd(['reserve', 'one.test', 'every'])).toEqual(SILENT);
    await expect
      .poll(() => server.check('one.test', 'every.example', 'none.test'))
      .toEqual(['reserved', 'reserved', 'available']);
    expect(await dchkd(['unreserve', 'one.test', 'every.test'])).toEqual({
      ...SILENT,
      stderr: 'dchkd: every.test stays reserved by its bare label\n',
    });
    await expect.poll(() => server.check('one.test', 'every.test')).toEqual(['available', 'reserved']);
    expect((await dchkd(['apply'], lines(unreserve('www.test')))).stderr).toContain('in its zone file');
  });

  test('zones lists the zones, and drops one with domains only by force', async () => {
    expect(await dchkd(['set', 'a.example'])).toEqual(SILENT);
    const listed = (await dchkd(['zones', '--json'])).stdout.trim().split('\n').map(JSON.parse);
    expect(listed).toMatchObject([
      { name: 'example', domains: 1, delegations: false, writtenAt: expect.stringMatching(/^20.*Z$/) },
      { name: 'test', delegations: true },
    ]);
    expect((await dchkd(['zones', '--drop', 'example'])).code).toBe(1);
    expect(await dchkd(['zones', '--drop', '.EXAMPLE', '--force'])).toEqual(SILENT);
    expect((await dchkd(['zones'])).stdout).toMatch(/^test\t\d+\tyes\t\S+\n$/);
    await expect.poll(() => server.check('a.example', 'b.test')).toEqual(['unknown', 'available']);
  });
});

test('on a terminal the commands say what they did', async () => {
  const db = await kinds[0][1]();
  const terminal = file('terminal.cjs', 'process.stdout.isTTY = true;');
  const env = { ...process.env, NODE_OPTIONS: `--require ${terminal}`, DCHKD_DB: db };
  for (const [args, said] of [
    ['set nic.test', 'nic.test is now set to active\n'],
    ['set nic.test', 'nic.test was already set to active\n'],
    ['remove nic.test', 'removed the domain nic.test\nnic.test stays reserved by its bare label\n'],
    ['remove nic', 'removed the reservation of nic\n'],
    ['reserve nic', 'reserved nic in every zone\n'],
    ['unreserve nic', 'lifted the reservation of nic\n'],
    ['apply', 'changes applied: 0; already so: 0\n'],
    ['zones', 'Zone     Domains  Zone file  Last written\nexample  0        no  '],
  ])
    expect((await finish(start(args.split(' '), { env }))).stdout).toContain(said);
});
