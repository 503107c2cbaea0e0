// WHOIS and EPP, each beside a server that does no work.

import { execFile, execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { promisify } from 'node:util';
import { Draw, spell } from '#dchkd/loadgen/names.js';
import { readFrames, writeFrame } from '#dchkd/protocol/epp/frames.js';
import { DOMAIN_NS, EPP_NS } from '#dchkd/protocol/epp/results.js';
import { makeCertificate } from './certificate.js';
import { LIMITER_ON, startDchkd } from './dchkd.js';
import { cpuSeconds, LOOPBACK, ROOT, scratch, stop, writeScratch } from './lab.js';
import { startBare } from './peers.js';
import { publish, table } from './publish.js';
import { median, pairedRatio, percent, spread, times } from './statistics.js';
import { interleave, RUN_MS, Timed, type Target } from './subject.js';
import { namesOf, VARIED, writeZone } from './zone.js';

const NAMES_PER_CHECK = 50;
const PIPELINE = 8;
const ACCOUNT = { id: 'shop', password: 'benchmark' };

interface Question {
  name: string;
  isFree: boolean;
}

type Load = Timed & { busy: number[] };

/** Also notes the share of its core that the server uses. */
function watched({ child }: Target, run: () => Promise<number>): Load {
  const busy: number[] = [];
  const timed = new Timed(async () => {
    const used = cpuSeconds(child.pid);
    const began = performance.now();
    const rate = await run();
    busy.push((1000 * (cpuSeconds(child.pid) - used)) / (performance.now() - began));
    return rate;
  });
  return Object.assign(timed, { busy });
}

async function askWhois(target: Target, questions: Question[]): Promise<Load> {
  const lines = questions.map(({ name, isFree }) => `${name} ${isFree ? 'AVAILABLE' : 'REGISTERED'}\n`);
  const args = [String(target.port), String(RUN_MS), await writeScratch(`whois-${target.port}.txt`, lines)];
  return watched(target, async () => Number((await promisify(execFile)(scratch('whois-load'), args)).stdout));
}

const command = (body: string): Buffer =>
  writeFrame(
    `<?xml version="1.0" encoding="UTF-8"?><epp xmlns="${EPP_NS}"><command>${body}<clTRID>ABC-12345</clTRID></command></epp>`,
  );

/** An echo is not logged in to, and its replies are not read. */
async function askEpp(target: Target, questions: Question[], ca: string, isEcho: boolean): Promise<Load> {
  const socket = connect({ host: LOOPBACK, port: target.port, ca: readFileSync(ca) }).setNoDelay();
  const frames = readFrames(socket.on('error', () => undefined));
  const next = async (): Promise<string> => String((await frames.next()).value);
  if (!isEcho) {
    const options = '<options><version>1.0</version><lang>en</lang></options>';
    socket.write(command(`<login><clID>${ACCOUNT.id}</clID><pw>${ACCOUNT.password}</pw>${options}</login>`));
    await next().then(next);
  }
  const checks = Array.from({ length: questions.length / NAMES_PER_CHECK }, (_, position) => {
    const batch = questions.slice(position * NAMES_PER_CHECK, (position + 1) * NAMES_PER_CHECK);
    const names = batch.map(({ name }) => `<domain:name>${name}</domain:name>`).join('');
    return {
      frame: command(`<check><domain:check xmlns:domain="${DOMAIN_NS}">${names}</domain:check></check>`),
      expected: batch.map(({ isFree }) => `avail="${Number(isFree)}`).join(),
    };
  });
  let sent = 0;
  const { run } = Timed.parallel(PIPELINE, async () => {
    const { frame, expected } = checks[sent++ % checks.length];
    socket.write(frame);
    const reply = await next();
    if (!isEcho && reply.match(/avail="\d/g)?.join() !== expected) throw new Error('a wrong answer');
    return NAMES_PER_CHECK;
  });
  return watched(target, run);
}

export async function registrars(): Promise<void> {
  execFileSync('cc', ['-O2', '-o', scratch('whois-load'), join(ROOT, 'bench/whois-load.c')]);
  const tls = makeCertificate();
  const pool = namesOf(1e6, VARIED);
  const { child, ports } = await startDchkd({
    files: [await writeZone(pool)],
    rateLimit: LIMITER_ON,
    whois: `${LOOPBACK}:0`,
    epp: `${LOOPBACK}:0`,
    tls: { certificates: [tls] },
    eppAccounts: { [ACCOUNT.id]: { password: ACCOUNT.password } },
  });
  const bare = await startBare('whois');
  const echo = await startBare('tls', tls.cert, tls.key);
  const draw = new Draw(pool.count, { hitRatio: 0.5, distribution: 'uniform', seed: 1 });
  const questions = Array.from({ length: 100_000 }, () => draw.next()).map((number) => ({
    name: spell(pool, number),
    isFree: number < 0,
  }));
  const allFree = questions.map(({ name }) => ({ name, isFree: true }));
  const whois = [await askWhois({ child, port: ports.whois }, questions), await askWhois(bare, allFree)];
  const epp = [
    await askEpp({ child, port: ports.epp }, questions, tls.cert, false),
    await askEpp(echo, questions, tls.cert, true),
  ];
  await interleave([...whois, ...epp], 15);
  await stop(child, bare.child, echo.child);

  const row = (label: string, [ours, peer]: Load[]): string[] => [
    label,
    spread(ours.rates),
    spread(peer.rates),
    times(pairedRatio(ours.rates, peer.rates)),
    `${percent(median(ours.busy))} and ${percent(median(peer.busy))}`,
  ];
  await publish('registrars', [
    table(
      ['A second', 'dchkd', 'Peer', 'Ratio', 'Core in use'],
      row('WHOIS connections; the peer is a bare `node:net` server', whois),
      row(`Names through EPP, ${NAMES_PER_CHECK} in a check; the peer is a \`node:tls\` echo`, epp),
    ),
  ]);
}
