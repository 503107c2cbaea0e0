import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { identification, mockSibling, resultSet, siblingAt } from '../support/beep.js';
import { domainXml, file, numbered, SAMPLE, serialization } from '../support/files.js';
import {
  connectUdp,
  draft,
  errorType,
  lookup,
  names,
  request,
  rfc,
  search,
  verdicts,
  wrap,
} from '../support/lwz.js';
import { client, freePort, keepChecking, serve, spawnServer } from '../support/server.js';

const local = file('local.txt', 'mine.local');
const NOT_FOUND = resultSet('', '<nameNotFound/>');

describe('with two processes', async () => {
  const noise = Array.from(
    { length: 400 },
    (_, n) => (Math.imul(n + 1, 2654435761) >>> 0).toString(36) + Math.sin(n).toString(36).slice(3),
  );
  const wordy = (name, count) =>
    domainXml(
      name,
      `<status><other><description language="en">${noise.slice(0, count).join('')}</description></other></status>`,
    );
  const extra = file('wordy.xml', serialization(wordy('long.test', 150), wordy('huge.test', 400)));
  const config = file('open.yaml', 'access: { anonymous: all }\ndetails: true');

  async function startPair() {
    const [beep, db] = [`127.0.0.1:${await freePort()}`, file('sibling.db')];
    const startSibling = (lwz) =>
      spawnServer([...SAMPLE.files, extra, '--db', db, '--config', config], { ports: { beep, lwz } });
    const sibling = await startSibling('127.0.0.1:0');
    // A new process is slow with its first record.
    const settings = siblingAt(beep, { 'cache-available': '50ms', timeout: '30s' });
    const appliance = await spawnServer([
      local,
      '--config',
      file('appliance.json', JSON.stringify(settings)),
    ]);
    const { ask } = await connectUdp(appliance.lwz);
    return { sibling, appliance, ask, startSibling };
  }
  const { sibling, appliance, ask } = await startPair();

  test('one packet mixes local and forwarded names, in order and within its length', async () => {
    const mixed = names(
      'shop.example',
      'mine.local',
      'free.test',
      'www.tea.example',
      'free.local',
      'a.org',
      'unpaid.test',
    );
    for (let again = 0; again < 3; again++) {
      const reply = await ask(rfc(mixed, { header: 8, max: 900, authority: 'example' }));
      expect(verdicts(reply.xml)).toEqual([
        'active',
        'active',
        'nameNotFound',
        'invalidName',
        'nameNotFound',
        'queryNotSupported',
        'inactive',
      ]);
      expect(reply.length).toBeLessThanOrEqual(900);
    }
    expect((await ask(rfc(mixed, { max: 900 }))).type).toBe('size');
    expect(verdicts((await ask(draft(wrap(names('shop.example'))))).xml)).toEqual(['assignedAndActive']);
  });

  test('a name asked for again is answered by the packet loop', async () => {
    for (let again = 0; again < 2; again++) await ask(rfc(names('coffee.example')));
    const before = await appliance.metric('decoded_total{path="parser"}');
    expect(verdicts((await ask(rfc(names('coffee.example')))).xml)).toEqual(['active']);
    expect(await appliance.metric('decoded_total{path="parser"}')).toBe(before);
  });

  test("dreg1 is forwarded, and the sibling's openness does not leak", async () => {
    const domain = request(lookup('tea.example', 'domain-name', 'dreg1'));
    expect((await sibling.client.lookup('domain-name', 'tea.example')).xml).toContain('office@tea.example');
    const { xml } = await ask(rfc(domain, { header: 8 }));
    expect(xml).toContain('D1-SAMPLE');
    expect(xml).not.toMatch(/office@|Tea Shop|Sampleton/);
    const searches = request(
      search('findContacts', '<city><exactMatch>Sampleton</exactMatch></city>'),
      search('findDomainsByName', '<namePart><beginsWith>shop</beginsWith></namePart>'),
    );
    expect(verdicts((await ask(rfc(searches))).xml)).toEqual(['permissionDenied', 'assignedAndActive']);
  });

  test('after a size error the client asks with the length named, and otherwise over BEEP', async () => {
    const sent = [];
    const trace = ({ direction, transport, summary }) =>
      direction === 'sent' && sent.push(/up to (\d+)/.exec(summary)?.[1] ?? transport);
    // A slow first answer must not be asked for twice.
    const patient = { server: sibling.lwz, retransmit: 60_000, timeout: 60_000 };
    const asker = client({ ...patient, beep: sibling.beep, trace });
    for (const name of ['long.test', 'huge.test'])
      expect(await asker.check([name])).toMatchObject([{ availability: 'registered' }]);
    expect(sent).toEqual(['1500', expect.stringMatching(/^[12]\d\d\d$/), '1500', 'beep']);
    const alone = await client(patient).check(['huge.test', 'long.test', 'free.test']);
    expect(alone.map(({ availability }) => availability)).toEqual(['unknown', 'registered', 'available']);
  });

  test('the sibling is killed and started again under load, with no wrong answer', async () => {
    const { sibling, appliance, ask, startSibling } = await startPair();
    const stop = keepChecking(appliance, ['mine.local', 'free.local', 'free.test', 'teapot.example']);
    await expect
      .poll(() => appliance.metric('upstream_checks_total{upstream="sibling"}'))
      .toBeGreaterThan(12);
    sibling.child.kill('SIGKILL');
    await once(sibling.child, 'exit');
    await expect.poll(() => appliance.check('free.test')).toEqual(['unknown']);
    expect(errorType(await ask(rfc(names('hosting.test'))))).toBe('system-error');
    expect((await ask(draft(wrap(names('hosting.test'))))).xml).toContain('<systemError>');
    expect(verdicts((await ask(rfc(names('hosting.test', 'free.local')))).xml)).toEqual([
      'limitExceeded',
      'nameNotFound',
    ]);
    expect(await appliance.metric('upstream_up{upstream="sibling"}')).toBe(0);

    await startSibling('off');
    await expect
      .poll(() => appliance.check('hosting.test', 'free.test'))
      .toEqual(['registered', 'available']);
    expect(await stop()).toEqual([
      ['registered'],
      ['available'],
      ['available', 'unknown'],
      expect.not.arrayContaining(['available']),
    ]);
  });
});

test('`upstream` is short for an entry that is not asked about a zone held here', async () => {
  const mock = await mockSibling(['dreg1'], (xml) =>
    xml.includes('"id"') ? identification('far', 'local') : resultSet('', '<invalidName/>'),
  );
  const server = await serve({ files: [local], upstream: `iris.beep:dreg1//${mock.address}` });
  expect(await server.check('free.local', 'a.far')).toEqual(['available', 'invalid']);
  await server.client.lookup('host-name', 'ns.far').catch(() => undefined);
  expect(await server.metric('upstream_checks_total{upstream="sibling"}')).toBe(2);
  expect(await server.metric('upstream_up{upstream="sibling"}')).toBe(1);
});

describe('with a sibling that has only dreg1', () => {
  async function withSibling(answer, sibling = {}) {
    const asked = [];
    const mock = await mockSibling(['dreg1'], (xml) => {
      const name = /entityName="(.*?)"/.exec(xml)[1];
      return name === 'id' ? identification('far', 'co.far') : (asked.push(name), answer(name));
    });
    return { asked, mock, ...(await serve({ files: [local], ...siblingAt(mock.address, sibling) })) };
  }
  const domain = (name, status) =>
    resultSet(
      domainXml(name, `<status><${status}/></status>`).replace(
        '<domain ',
        '<domain xmlns="urn:ietf:params:xml:ns:dreg1" ',
      ),
    );

  test('nameNotFound is "available" only for a valid name directly under a zone that it lists', async () => {
    const server = await withSibling(() => NOT_FOUND);
    const asked = {
      'a.far': 'available',
      'a.co.far': 'available',
      'www.a.far': 'invalid',
      'ab--c.far': 'invalid',
      'co.far': 'reserved',
      'a.near': 'unknown',
    };
    expect(await server.check(...Object.keys(asked))).toEqual(Object.values(asked));
  });

  test('statuses are translated, and no other answer is taken for one', async () => {
    const answers = {
      'held.far': domain('held.far', 'assignedAndOnHold'),
      'kept.far': domain('kept.far', 'reservedDelegation'),
      'other.far': domain('somebody-else.far', 'assignedAndActive'),
      'empty.far': resultSet(''),
      'busy.far': resultSet('', '<limitExceeded/>'),
      'two.far': NOT_FOUND + NOT_FOUND,
      'broken.far': '<resultSet>',
    };
    const server = await withSibling((name) => answers[name]);
    expect(await server.check(...Object.keys(answers))).toEqual([
      'registered',
      'reserved',
      ...Array(5).fill('unknown'),
    ]);
    expect(await server.statuses('held.far')).toEqual(['dispute', 'inactive']);
  });

  test('identical questions share a query, and "available" is kept for less long than "taken"', async () => {
    const server = await withSibling(
      (name) => sleep(20, name === 'free.far' ? NOT_FOUND : domain(name, 'assignedAndActive')),
      { cacheAvailable: '100ms' },
    );
    await server.check('free.far', 'taken.far', 'free.far', 'taken.far');
    expect(server.asked.sort()).toEqual(['free.far', 'taken.far']);
    await expect
      .poll(async () => (await server.check('free.far', 'taken.far')) && server.asked.length)
      .toBeGreaterThanOrEqual(4);
    expect(server.asked.filter((name) => name === 'taken.far')).toHaveLength(1);
    expect(server.mock.sockets).toHaveLength(1);
  });

  test('a silent sibling is a system error, what is pending is bounded, and local names are answered', async () => {
    const never = () => new Promise(() => undefined);
    const impatient = await withSibling(never, { timeout: '300ms' });
    expect(errorType(await (await connectUdp(impatient.lwz)).ask(rfc(names('a.far'))))).toBe('system-error');

    const patient = await withSibling(never, { timeout: '10m' });
    const { checker } = patient.server.services;
    for (const name of numbered(1024, 'far')) checker.check(name);
    expect((await checker.check('last.far')).reason).toContain('too much is pending');
    expect(await patient.check('mine.local', 'free.local')).toEqual(['registered', 'available']);
  });
});

describe.each(['dchk1', 'dreg1'])('a %s sibling that finds nothing', (type) => {
  async function behindIt({ sibling, ...options }) {
    const state = { answer: NOT_FOUND };
    const mock = await mockSibling([type], (xml) =>
      xml.includes('"id"') ? identification('far', 'fun') : state.answer,
    );
    return { state, ...(await serve({ ...siblingAt(mock.address, sibling), ...options })) };
  }

  test('is believed only within its zones and our rules for a name', async () => {
    const server = await behindIt({ policies: { fun: { emoji: true } } });
    const asked = {
      'a.far': 'available',
      'google.com': 'unknown',
      'www.a.far': 'invalid',
      'ab--c.far': 'invalid',
      '💩.far': 'invalid',
      '💩.fun': 'available',
      far: 'reserved',
    };
    expect(await server.check(...Object.keys(asked))).toEqual(Object.values(asked));
    const lookups = ['a.far', 'google.com', 'www.a.far', 'a..far', 'far'].map((name) =>
      lookup(name, 'domain-name', 'dreg1'),
    );
    expect(verdicts((await (await connectUdp(server.lwz)).ask(rfc(request(...lookups)))).xml)).toEqual([
      'nameNotFound',
      'queryNotSupported',
      'invalidName',
      'invalidName',
      'reservedDelegation+assignedAndInactive',
    ]);
  });

  test('is asked again in time, also when the clock is wrong and then set back', async () => {
    const server = await behindIt({ sibling: { cacheAvailable: '300ms' } });
    const dreg = () =>
      server.client.lookup('domain-name', 'a.far').then(
        ({ error }) => error.code,
        ({ reason }) => reason,
      );
    const ahead = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
    for (let again = 0; again < 3; again++)
      expect([await server.check('a.far'), await dreg()]).toEqual([['available'], 'nameNotFound']);
    ahead.mockRestore();
    server.state.answer = resultSet('', '<invalidName/>');
    await expect
      .poll(async () => [await server.check('a.far'), await dreg()], { timeout: 5000 })
      .toEqual([['invalid'], 'invalidName']);
  });
});
