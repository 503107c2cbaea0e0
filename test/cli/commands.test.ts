import { spawn } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { mockSibling, resultSet } from '../support/beep.js';
import { file, numbered, place, SAMPLE } from '../support/files.js';
import { ANY_PORTS, CLI, finish, freePort, later, run, serve } from '../support/server.js';
import { findTool } from '../support/tools.js';

const server = await serve({ ...SAMPLE, db: file('registry.db'), access: { anonymous: 'all' } });
const check = (args, input?) => run(['check', '--server', server.lwz, ...args], { input });
const query = (path, ...flags) => run(['query', `iris.beep:dreg1//${server.beep}${path}`, ...flags]);

test.each(['', 'serve', 'check', 'query', 'import', 'export', 'set', 'remove', 'hash-password', 'bench'])(
  'dchkd %s --help has an example',
  async (command) => {
    expect(await run([command, '--help'].filter(Boolean))).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(`Examples?:\n  dchkd ${command}`),
    });
  },
);

test.each([
  [['nonsense'], "unknown command 'nonsense'"],
  [['check', '--nonsense'], "unknown option '--nonsense'"],
  [['check', 'a.test', '--server', 'a b'], '"a b" is neither HOST:PORT nor an IRIS URI'],
  [['check', 'a.test', '--timeout', 'soon'], '--timeout takes a time such as'],
  [['query', 'http://a.test'], '"http://a.test" is not an IRIS URI'],
  [['query'], 'give a name, an IRIS URI or a search'],
  [['hash-password'], 'at least 6 characters'],
  [['query', 'iris:dreg1//127.0.0.1:9', '--contacts', 'shoe=1'], '"shoe=1" is not FIELD=PATTERN'],
  [['serve'], 'nothing to serve'],
  [['set', 'a.test'], "required option '--db"],
  [['set', 'a.test', '--status', 'sold', '--db', 'none.db'], '"sold" is not a status'],
])('a wrong call exits with 2, and says what is wrong: %j', async (args, message) => {
  const { code, stdout, stderr } = await run(args);
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
  expect(stderr).not.toContain('    at ');
});

describe('check', () => {
  test('--json prints a line for each name, and the status says whether all were answered', async () => {
    const { code, stdout } = await check(['--json', 'shop.example', 'a b']);
    expect([code, stdout.split('\n')[0]]).toEqual([
      0,
      '{"name":"shop.example","availability":"registered","statuses":["active"]}',
    ]);
    expect((await check(['free.test', 'a.org'])).code).toBe(1);
    expect(await run(['check', 'free.test', '--server', `127.0.0.1:${await freePort()}`])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('unknown'),
    });
  });

  test('is plain in a pipe, and tries a label under each --tld', async () => {
    expect((await check(['shop', 'tea.test', '--tld', '.example,test'])).stdout).toMatch(
      /^shop.example\tregistered\tactive\nshop.test\tavailable\t\ntea.test\tregistered\t.*\n$/,
    );
  });

  test('hints at --tld for a bare label, and knows every dot', async () => {
    expect((await check(['tea', 'shop'])).stderr).toMatch(/^dchkd: .*add --tld ZONE\n$/);
    expect(await check(['tea。test', 'shop', '--tld', '。example'])).toMatchObject({
      stdout: expect.stringMatching(/^tea。test\tregistered\t.*\nshop.example\tregistered/),
      stderr: '',
    });
  });

  test('reports a dead server once', async () => {
    const { stdout, stderr } = await run([
      'check',
      ...numbered(300),
      '--server',
      `127.0.0.1:${await freePort()}`,
    ]);
    expect(stdout).toBe(
      numbered(300)
        .map((name) => `${name}\tunknown\tunreachable\n`)
        .join(''),
    );
    expect(stderr).toMatch(/^dchkd: .*127\.0\.0\.1.*\n$/);
  });

  test.each([
    [['--tls'], 'which --tls does not secure'],
    [['--timeout', '2000'], '--timeout 2000 means 2000 seconds'],
  ])('warns of %j', async (flags, warning) => {
    expect(await check(['free.test', ...flags])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(warning),
    });
  });

  test('takes thousands of names from standard input, as Windows saves them', async () => {
    const names = numbered(5000);
    const { stdout } = await check([], Buffer.from(`\ufeff${names.join('\r\n')}\r\n\r\n`, 'utf16le'));
    expect(stdout).toBe(names.map((name) => `${name}\tavailable\t\n`).join(''));
  });

  test.skipIf(!findTool('script'))('aligns and colours on a terminal', async () => {
    const command = `"${process.execPath}" "${CLI}" check --server ${server.lwz} shop.example a.test`;
    const { stdout } = await finish(
      spawn('script', ['-qec', command, '/dev/null'], { env: { PATH: process.env.PATH, TERM: 'xterm' } }),
    );
    expect(stdout).toContain('shop.example  \x1b[31mregistered\x1b[0m');
    expect(stdout).toContain('a.test        \x1b[32mavailable ');
  });
});

test.skipIf(!findTool('script'))("on a terminal, serve greets with the page's address", async () => {
  const ports = Object.entries(ANY_PORTS).map(([name, at]) => `--${name} ${at}`);
  const command = `exec "${process.execPath}" "${CLI}" serve "${SAMPLE.files[2]}" ${ports.join(' ')}`;
  const terminal = spawn('script', ['-qec', command, '/dev/null']);
  later(() => terminal.stdin.write('\x03'));
  let shown = '';
  terminal.stdout.on('data', (text) => (shown += text));
  await expect.poll(() => shown).toMatch(/Search at \S+\r\n/);
  expect(await (await fetch(/Search at (\S+)/.exec(shown)[1])).text()).toContain('Is it free?');
});

describe('query', () => {
  test('needs no URI, and says which entity classes there are', async () => {
    const ask = (...args) => run(['query', ...args, '--server', server.lwz, '--beep', server.beep]);
    expect((await ask('tea.example')).stdout).toMatch(/^domain tea.example/);
    expect((await ask('C1-SAMPLE', '--class', 'contact-handle')).stdout).toMatch(/^contact C1-SAMPLE/);
    expect((await ask('--domains-by-name', 'teap*')).stdout).toContain('teapot.example');
    expect((await ask('x', '--class', 'shoe')).stderr).toMatch(/domain-name, .*contact-handle/);
  });

  test('prints a record, JSON or XML, and the packets with --verbose', async () => {
    const path = '/domain-name/tea.example';
    expect((await query(path)).stdout).toMatch(
      /^domain tea.example[^]*domainHandle +D1-SAMPLE[^]*Related:[^]*fax +\[private\]/,
    );
    expect(JSON.parse((await query(path, '--json')).stdout).results[0].domainHandle).toEqual({
      value: 'D1-SAMPLE',
    });
    expect((await query(path, '--xml')).stdout).toMatch(/^<response .*<\/response>\n$/s);
    expect((await query('/domain-name/free.test')).stdout).toBe('not found\n');
    expect(await query('/nonsense/x')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('queryNotSupported'),
    });
    const { stderr } = await run(['query', `iris.lwz:dchk1//${server.lwz}`, '--verbose']);
    expect(stderr).toMatch(/^> lwz .*header 0x08, id 0x.*\n<request .*\n< lwz .*\n<response /);
  });

  test.each([
    [
      ['--domains-by-name', 'tea*.example'],
      ['tea.example', 'teapot.example'],
    ],
    [
      ['--domains-by-idn', 'bücher.example', '--language', 'de'],
      ['buecher.example', 'xn--bcher-kva.example'],
    ],
    [['--domains-by-host', '2001:db8::1'], ['nic.example']],
    [
      ['--domains-by-contact', 'email=@hosting.test', '--role', 'registrant', '--base-domain', 'example'],
      ['xn--bcher-kva.example'],
    ],
    [['--contacts', 'name=*office'], ['C1-SAMPLE']],
    [['--registrars'], ['sample-registrar']],
  ])('%j', async (flags, expected) => {
    expect(
      JSON.parse((await query('', '--json', ...flags)).stdout).results.map(({ entityName }) => entityName),
    ).toEqual(expected);
  });

  test("a server's text cannot send control codes to the terminal", async () => {
    const nasty = 'a\u009b31m\u202eb&#13;c';
    const answers = {
      entity: resultSet(
        `<simpleEntity ${place('local', nasty)}><property name="${nasty}" language="en">${nasty}</property></simpleEntity>`,
      ),
      error: resultSet('', `<invalidName><explanation language="en">${nasty}</explanation></invalidName>`),
    };
    const { address } = await mockSibling(['dreg1'], (xml) =>
      xml.includes('"entity"') ? answers.entity : answers.error,
    );
    const uri = `iris.beep:dreg1//${address}`;
    const calls = [[], ['--json'], ['--xml', '--verbose']].map((flags) => [
      'query',
      `${uri}/local/entity`,
      ...flags,
    ]);
    for (const args of [
      ...calls,
      ['query', uri],
      ['check', 'a.test', '--server', uri],
      ['check', 'a.test', '--server', uri, '--json'],
    ]) {
      const { stdout, stderr } = await run(args);
      expect(stdout + stderr).toContain('31m');
      expect(stdout + stderr).not.toMatch(/[\u009b\u202e\r]/);
    }
  });
});
