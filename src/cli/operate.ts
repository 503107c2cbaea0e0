// status, explain, reload, accept, quotas and drain.

import { DataError } from '../core/errors.js';
import { describeOffer } from '../core/rules/prices.js';
import { formatCount } from '../core/text.js';
import type { QuotaReport, Use } from '../listeners/admission/usage.js';
import type { Explanation } from '../server/admin/explain.js';
import type { Status } from '../server/admin/status.js';
import type { Accepted } from '../zones/refusals.js';
import { askAdmin, printReply, type AdminFlags } from './admin.js';
import { canonical } from './names.js';
import { tabulate } from './terminal.js';

function formatAge(seconds: number | undefined): string {
  if (seconds === undefined) return '-';
  const [size, unit] = (
    [
      [86_400, 'd'],
      [3600, 'h'],
      [60, 'm'],
    ] as const
  ).find(([length]) => seconds >= 2 * length) ?? [1, 's'];
  return `${Math.floor(seconds / size)}${unit}`;
}

function section(heading: string[], rows: string[][]): string[] {
  return rows.length > 0 ? ['', ...tabulate([heading, ...rows])] : [];
}

async function problemsCommand(flags: AdminFlags): Promise<void> {
  const reply = await askAdmin<Pick<Status, 'problems'>>(flags, 'GET', '/v1/problems', 'problems');
  await printReply(flags, reply, reply.problems);
  if (reply.problems.length > 0) process.exitCode = 1;
}

export async function statusCommand(flags: AdminFlags & { problems?: boolean }): Promise<void> {
  if (flags.problems) return problemsCommand(flags);
  const status = await askAdmin<Status>(flags, 'GET', '/v1/status', 'upstreams');
  const { version, state, zones, upstreams, problems, labels, loading } = status;
  await printReply(flags, status, [
    `dchkd ${version}: ${state}; ${formatCount(zones.filter(({ onSale }) => onSale).length)} of ${formatCount(zones.length)} zones on sale`,
    ...loading.map(
      ({ file, percent, seconds }) =>
        `loading ${file} for ${formatAge(seconds)}${percent === undefined ? '' : `: ${percent}%`}`,
    ),
    ...problems,
    ...section(
      ['Upstream', 'Zones', 'Sessions', 'Quota left', 'State'],
      upstreams.map(({ name, zones: count, sessions, quotaLeft, up, problem, troubles }) => [
        name,
        formatCount(count),
        String(sessions),
        String(quotaLeft ?? '-'),
        up ? (troubles.length > 0 ? 'up, IN TROUBLE' : 'up') : `DOWN: ${problem}`,
      ]),
    ),
    ...section(
      ['Zone', 'State', 'Names', 'Age', 'Digest', 'Sources'],
      zones.map(({ name, onSale, names, ageSeconds, digest, sources, upstream }) => [
        name,
        onSale ? 'on sale' : 'OFF SALE',
        formatCount(names),
        formatAge(ageSeconds),
        digest,
        [...sources.map(({ source }) => source), ...(upstream ? [`upstream ${upstream}`] : [])].join(', '),
      ]),
    ),
    ...(labels.names > 0
      ? [
          '',
          `Labels that are reserved in every zone: ${formatCount(labels.names)}, with the digest ${labels.digest}`,
        ]
      : []),
  ]);
}

export async function explainCommand(name: string, flags: AdminFlags): Promise<void> {
  const reply = await askAdmin<Explanation>(
    flags,
    'GET',
    `/v1/explain?${new URLSearchParams({ name }).toString()}`,
    'findings',
  );
  const { availability, reason, statuses, definitive } = reply.result;
  const notes = [
    reason ?? statuses.join(', '),
    describeOffer(reply.result),
    definitive === false && 'an estimate',
  ].filter(Boolean);
  await printReply(flags, reply, [
    `${name} is ${availability}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`,
    ...tabulate(reply.findings.map(({ kind, from, says }) => [`  ${kind}`, from, says])),
  ]);
}

export async function reloadCommand(flags: AdminFlags): Promise<void> {
  const reply = await askAdmin<{ reloaded: boolean; names?: number; error?: string }>(
    flags,
    'POST',
    '/v1/reload',
    'reloaded',
  );
  await printReply(
    flags,
    reply,
    reply.reloaded ? [`reloaded; ${formatCount(reply.names ?? 0)} names are registered`] : [],
  );
  if (!reply.reloaded) throw new DataError(`the reload failed: ${reply.error}`);
}

export async function acceptCommand(given: string, flags: AdminFlags): Promise<void> {
  const zone = given === '*' ? given : canonical(given.replace(/^\./, ''));
  const reply = await askAdmin<Accepted>(flags, 'POST', `/v1/zones/${zone}/accept`, 'accepted');
  const lines = reply.accepted.flatMap(({ source, released, names }) => [
    `${source}: accepted, and released ${formatCount(released)} ${released === 1 ? 'name' : 'names'}`,
    ...names,
    ...(names.length < released ? [`and ${formatCount(released - names.length)} more`] : []),
  ]);
  if (lines.length + reply.refused.length === 0) lines.push(`nothing of ${zone} is refused`);
  await printReply(flags, reply, lines);
  if (reply.refused.length > 0)
    throw new DataError(`a snapshot that is not whole cannot be accepted: ${reply.refused.join('; ')}`);
}

export async function quotasCommand(flags: AdminFlags): Promise<void> {
  const report = await askAdmin<QuotaReport>(flags, 'GET', '/v1/quotas', 'classes');
  const rowOf = ({ name, names, refused }: Use): string[] => [name, formatCount(names), formatCount(refused)];
  await printReply(flags, report, [
    report.enabled
      ? 'Since the start. Exempt networks are not counted.'
      : 'The rate limit is off, so nothing is counted.',
    ...section(
      ['Class', 'Names', 'Refused', 'Quota a second'],
      report.classes.map((use) => [...rowOf(use), formatCount(use.namesPerSecond)]),
    ),
    ...section(['Busiest', 'Names', 'Refused'], report.busiest.map(rowOf)),
    ...section(['Most refused', 'Names', 'Refused'], report.mostRefused.map(rowOf)),
  ]);
}

export async function drainCommand(flags: AdminFlags & { undo?: boolean }): Promise<void> {
  const reply = await askAdmin<{ draining: boolean }>(
    flags,
    'POST',
    flags.undo ? '/v1/undrain' : '/v1/drain',
    'draining',
  );
  await printReply(flags, reply, [
    reply.draining
      ? 'draining: /loadedz and /readyz fail, and every port goes on answering'
      : 'no longer draining',
  ]);
}
