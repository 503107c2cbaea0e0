// The work on octets of the packet loop and the zone reader, in AssemblyScript with WebAssembly's vector instructions. `../codec.ts` loads it.

export { inflate } from './inflate';
export { setSeed } from './label';
export { matchLayout, readName } from './names';
export { writeDeflated, writePlain } from './reply';
export { readDelegations } from './zone';
