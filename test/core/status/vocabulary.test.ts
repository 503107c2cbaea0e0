import { expect, test } from 'vitest';
import { readStatusCell } from '../../../src/formats/table/status-cell.js';
import { formatStatus, fromText, settle } from '../../../src/core/status/status.js';
import { DREG_STATUSES, fromDreg, toDreg, toRdap, VOCABULARY } from '../../../src/core/status/vocabulary.js';

test.each([
  ['ok', false, 'active'],
  ['', true, 'inactive'],
  ['ok', true, 'active'],
  ['clientHold', false, 'inactive:registrar'],
  ['Client Hold', false, 'inactive:registrar'],
  ['ok; SERVER_HOLD', false, 'inactive:registry'],
  ['clientHold serverHold', false, 'inactive:registry'],
  ['client transfer prohibited add period', false, 'addPeriod transfer:registrar:prohibited active'],
  ['pendingDelete https://icann.org/epp#pendingDelete', true, 'delete:pending inactive'],
  ['reservedDelegation', false, 'reserved inactive'],
  ['dispute|policyNoncompliant', false, 'dispute policyNoncompliant active'],
  ['renew:registrationServiceProvider:pending', false, 'renew:registrationServiceProvider:pending active'],
])('%j (undelegated: %s) settles as %s', (cell, undelegated, expected) => {
  const { stated, unknown } = readStatusCell(cell);
  expect(unknown).toEqual([]);
  expect(settle(fromText(stated), undelegated).map(formatStatus).join(' ')).toBe(expected);
});

test('a word of no vocabulary is reported', () =>
  expect(readStatusCell('ok, available').unknown).toEqual(['available']));

test('every EPP and RDAP word reads as its own row', () => {
  for (const { dchk, epp } of VOCABULARY) {
    for (const word of [epp, toRdap(fromText(dchk)[0])].filter(Boolean))
      expect(readStatusCell(word).stated).toBe(dchk);
  }
});

test('every dreg1 status survives translation to dchk1 and back', () => {
  expect(DREG_STATUSES.map((word) => toDreg(fromDreg(word)))).toEqual(DREG_STATUSES);
});
