import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ConfigSource } from '../../src/server/config/load.js';
import { file, ROOT, sample, SAMPLE } from '../support/files.js';
import { freePort, later, run, serve } from '../support/server.js';
import { findTool } from '../support/tools.js';

const path = (name) => join(ROOT, 'deploy', name);
const read = (name) => readFileSync(path(name), 'utf8');
const sibling = await serve(SAMPLE);
const server = await serve({
  ...SAMPLE,
  db: file('registry.db'),
  upstreams: [{ iris: `iris.beep:dreg1//${sibling.beep}`, commandsPerMinute: 1000 }],
});
const metrics = await (await server.get('/metrics')).text();
const expressions = [
  ...parse(read('prometheus/alerts.yml')).groups[0].rules.map(({ expr }) => expr),
  ...JSON.parse(read('grafana/dashboard.json')).panels.flatMap(({ targets = [] }) =>
    targets.map(({ expr }) => expr),
  ),
];

function expectSuccess(tool, args, input?) {
  const { status, stdout, stderr } = spawnSync(tool, args, { encoding: 'utf8', input });
  expect(status, stdout + stderr).toBe(0);
  return stdout + stderr;
}

test('every metric that the alerts and the dashboard name exists, with its label', () => {
  const named = expressions.flatMap((expr) => expr.match(/dchkd_\w+(\{\w+="\w+")?/g) ?? []);
  expect(named.length).toBeGreaterThan(25);
  for (const metric of named) expect(metrics).toMatch(new RegExp(`^${metric.replace('{', '\\{')}[ {}]`, 'm'));
});

test('each alert links to its entry in the troubleshooting page', () => {
  const entries = read('../docs/troubleshooting.md')
    .match(/(?<=^## ).*/gm)
    .map(
      (heading) =>
        `docs/troubleshooting.md#${heading.toLowerCase().replaceAll(',', '').replaceAll(' ', '-')}`,
    );
  for (const { alert, annotations } of parse(read('prometheus/alerts.yml')).groups[0].rules)
    expect(entries, alert).toContain(annotations.runbook_url);
});

test('the commented config passes --check-config, and so do its commented keys', async () => {
  const db = file('registry.db');
  await run(['import', file('names.txt', 'a.example\n'), '--db', db]);
  expect(await run(['serve', '--config', path('dchkd.yaml'), '--db', db, '--check-config'])).toMatchObject({
    code: 0,
    stdout: 'example: 1 name\nthe config is valid\n',
  });
  const uncommented = read('dchkd.yaml')
    .replace(/^db: .*/m, '')
    .replace(/^( *)# ( *(?:- (?:sql|transfer|epp)|[a-z-]+):( |$))/gm, '$1$2');
  const { code, stderr } = await run(['serve', '--config', file('all.yaml', uncommented), '--check-config']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('clients.crt: no such file')]);
});

const systemd = findTool('systemd-analyze');
test.skipIf(!systemd)('the unit passes systemd-analyze verify', () => {
  const unit = file(
    'dchkd.service',
    read('systemd/dchkd.service').replaceAll('=dchkd serve', `=${process.execPath} serve`),
  );
  expect(expectSuccess(systemd, ['verify', unit])).not.toContain('dchkd.service');
});

const promtool = findTool('promtool');
describe.skipIf(!promtool)('Prometheus', () => {
  test('promtool passes the metrics, the config and the tests of the alerts', () => {
    expectSuccess(promtool, ['check', 'metrics'], metrics);
    expectSuccess(promtool, ['check', 'config', path('prometheus/prometheus.yml')]);
    expectSuccess(promtool, ['test', 'rules', path('prometheus/alerts.test.yml')]);
  });

  test('a real server scrapes ours, and evaluates every expression', async () => {
    const config = parse(read('prometheus/prometheus.yml'));
    config.global.scrape_interval = '1s';
    config.rule_files = [path('prometheus/alerts.yml')];
    config.scrape_configs[0].static_configs[0].targets = [server.admin];
    const address = `127.0.0.1:${await freePort()}`;
    const flags = [
      `--config.file=${file('prometheus.yml', JSON.stringify(config))}`,
      `--storage.tsdb.path=${file('tsdb')}`,
      `--web.listen-address=${address}`,
    ];
    const prometheus = spawn(findTool('prometheus'), flags, { stdio: 'ignore' });
    later(() => prometheus.kill('SIGKILL') && once(prometheus, 'exit'));
    const query = async (text) =>
      (await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query: text })}`)).json();

    await server.check('free.test', 'other.test');
    await expect
      .poll(async () => (await query('dchkd_lookups_total{result="available"}')).data.result[0].value[1])
      .toBe('2');
    for (const expr of expressions) {
      expect(
        (await query(expr.replaceAll('$__rate_interval', '1m').replaceAll('$instance', '.*'))).status,
      ).toBe('success');
    }
  });
});

test('the sample with no database is otherwise the same', () => {
  const [full, plain] = ['dchkd.yaml', 'no-database.yaml'].map((name) =>
    new ConfigSource({ config: sample(name) }, {}).load(),
  );
  expect(plain).toEqual({
    ...full,
    db: undefined,
    details: false,
    state: expect.stringContaining('no-database.yaml'),
  });
});
