// Holds every answer to a model while things go wrong. Arguments: seconds for each part (300), and the parts to run.

const PARTS = {
  service: () => import('./soak-service.js'),
  stores: () => import('./soak-stores.js'),
};

const chosen = process.argv.slice(3);
const failures = chosen.filter((name) => !(name in PARTS)).map((name) => `there is no part named ${name}`);
for (const [name, run] of Object.entries(PARTS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  failures.push(...(await run()).failures.filter((failure) => failure !== false));
}
console.log(failures.length > 0 ? `FAILED: ${failures.join(', ')}` : 'passed, with no wrong answer');
process.exit(failures.length > 0 ? 1 : 0);
