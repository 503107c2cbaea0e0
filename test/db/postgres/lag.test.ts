import { expect, test } from 'vitest';
import { LagMeter } from '../../../src/db/postgres/lag.js';

const HOUR = 3_600_000;

test("a standby that is cut off ages, though its primary's clock was an hour fast", async () => {
  const meter = new LagMeter('standby');
  const lagAt = (now, committedAt) =>
    meter.measure({ server: { standby: true }, rows: async () => [[now, committedAt, '1', null, null]] });
  expect(await lagAt(HOUR, 2 * HOUR)).toBe(1);
  expect(await lagAt(HOUR + 600_000, 2 * HOUR)).toBe(600_001);
  expect(await lagAt(HOUR + 700_000, 2 * HOUR + 700_000)).toBe(1);
});
