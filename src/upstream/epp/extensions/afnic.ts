import type { Chooser } from './extension.js';

/** AFNIC marks reserved names only for a client that has named this extension. `readCheck` finds the marks. */
export const afnic: Chooser = ({ offered }) => {
  const uri = offered.findLast((one) => /\/frnic-[\d.]+$/.test(one));
  return uri === undefined ? undefined : { uri };
};
