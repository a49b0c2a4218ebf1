import { savePfs } from "../../receiver/settings/pfs.ts";
import { fuzz } from "../support/fuzz.ts";
import { connect, Memory, onlyGigeError, SMALL_CAMERA } from "../support/genicam.ts";

const NAMES = Array.from(SMALL_CAMERA.matchAll(/Name="(\w+)"/g), (match) => match[1]);
const NUMBERS = [
  "",
  "0",
  "-1",
  "3",
  "8",
  "64",
  "0.5",
  "1e999",
  "0xFFFFFFFFFFFFFFFF",
  "a\nb",
  "X.Max",
];
const POINTERS = ("pValue pValueCopy pIndex pAddress pLength pMin pMax pInc pIsLocked " +
  "pIsAvailable pIsImplemented pSelected pPort pError pCommandValue pValueDefault").split(" ");
const LITERALS = "Value Address Length Min Max Inc Bit LSB OnValue ValidValueSet Formula".split(
  " ",
);
const KINDS = ("Integer Float Boolean Enumeration Command String StringReg Register IntReg " +
  "FloatReg MaskedIntReg StructEntry IntConverter SwissKnife Port Category").split(" ");
const VALUES = [
  0,
  1,
  -1,
  16,
  0.5,
  1e300,
  NaN,
  2n ** 70n,
  "",
  "Red",
  "1.2.3.4",
  true,
  Uint8Array.of(1),
];

// The XML stays well-formed, so that the damage reaches the nodes.
Deno.test("fuzz: nodes", () =>
  fuzz(120, async (random) => {
    const pick = (list) => list[random.below(list.length)];
    const field = () => {
      const [tag, text] = random.chance(0.5)
        ? [pick(POINTERS), pick(NAMES)]
        : [pick(LITERALS), pick(NUMBERS)];
      return `<${tag}>${text}</${tag}>`;
    };
    const xml = SMALL_CAMERA
      .replace(/^<(\w+)( Name.*)<\/\1>$/gm, (whole, _, inside) => {
        const kind = pick(KINDS);
        return random.chance(0.1) ? `<${kind}${inside}</${kind}>` : whole;
      })
      .replace(
        /<(\w+)>[^<]*<\/\1>/g,
        (old) => random.chance(0.1) ? field() + pick(["", old, old]) : old,
      );
    const memory = new Memory({ fill: pick([0, 1, 0xFF]) });
    memory.readMemory = (_, length) => Promise.resolve(new Uint8Array(length).fill(memory.fill));
    memory.writeMemory = () => Promise.resolve();
    const map = connect(xml, memory);
    for (const { name } of map.list()) {
      await map.describe(name).catch(onlyGigeError);
      await map.get(name).catch(onlyGigeError);
      await map.set(name, pick(VALUES), { commandTimeout: 0 }).catch(onlyGigeError);
    }
    await map.chunkValues([{ id: 0xA0, data: new Uint8Array(random.below(12)) }]);
    await map.eventValues(0x9001, new Uint8Array(16));
    await savePfs(map);
  }));
