// The packet loop's work on octets, in AssemblyScript with WebAssembly's vector instructions. `../codec.ts` loads it.

export { inflate } from './inflate';
export { matchLayout, readName, setSeed } from './names';
export { writeDeflated, writePlain } from './reply';
