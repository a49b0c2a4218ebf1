// deno-lint-ignore-file no-control-regex
// Names a file that is neither pcap nor pcapng, and the command that makes it one.

import { hostSystem } from "../../transport/common/system_advice.ts";

interface ForeignFormat {
  name: string;
  /** Matches the file's first bytes, each read as one character. */
  start?: RegExp;
  /** For a format that has no sure mark of its own. */
  extension?: RegExp;
  remedy(file: string): string;
}

const convert = (file: string): string =>
  `Convert it with Wireshark's \`editcap -F pcapng ${file} converted.pcapng\`.`;
const unpack = (command: string) => (file: string): string =>
  `Unpack it with \`${command.replace("FILE", () => file)}\`, and give the capture that comes out.`;
const saveAgain = (): string =>
  "Save the packets themselves, with `tcpdump -w run.pcap` or Wireshark's File > Save As.";

const FORMATS: ForeignFormat[] = [
  { name: "a Microsoft Network Monitor capture", start: /^(GMBU|RTSS)/, remedy: convert },
  { name: "a snoop capture", start: /^snoop\0/, remedy: convert },
  { name: "a Sniffer capture", start: /^(TRSNIFF data|XCP\0|VL\0\0)/, remedy: convert },
  { name: "an Omnipeek capture", start: /^\x7Fver/, remedy: convert },
  { name: "an Observer capture", start: /^ObserverPktBuffer/, remedy: convert },
  { name: "a 5View capture", start: /^\xAA{4}/, remedy: convert },
  { name: "a Visual Networks capture", start: /^\x05VNF/, remedy: convert },
  { name: "a LANalyzer capture", start: /^[\x01\x07]\x10\x4C\0/, remedy: convert },
  { name: "an HP-UX nettl trace", start: /^TR\0d/, remedy: convert },
  { name: "an AIX iptrace capture", start: /^iptrace \d/, remedy: convert },
  { name: "a Vector BLF log", start: /^LOGG/, remedy: convert },
  {
    name: "compressed with lz4",
    start: /^(\x04\x22\x4D|\x02\x21\x4C)\x18/,
    remedy: unpack("lz4 -d FILE unpacked.pcap"),
  },
  { name: "compressed with xz", start: /^\xFD7zXZ/, remedy: unpack("xz -dc FILE > unpacked.pcap") },
  {
    name: "compressed with bzip2",
    start: /^BZh\d/,
    remedy: unpack("bzip2 -dc FILE > unpacked.pcap"),
  },
  { name: "compressed twice", start: /^\x1F\x8B/, remedy: unpack("gzip -dc FILE > unpacked.gz") },
  { name: "a zip archive", start: /^PK\x03\x04/, remedy: unpack("unzip FILE") },
  { name: "a 7-Zip archive", start: /^7z\xBC\xAF/, remedy: unpack("7z x FILE") },
  { name: "a RAR archive", start: /^Rar!/, remedy: unpack("unrar x FILE") },
  { name: "a tar archive", start: /^[^]{257}ustar/, remedy: unpack("tar -xf FILE") },
  { name: "a Windows cabinet", start: /^MSCF/, remedy: unpack("expand FILE -F:* .") },
  {
    name: "a Windows event trace (ETL)",
    // The first event holds the trace's own file name, in UTF-16.
    start: /\.\0e\0t\0l\0/i,
    extension: /\.etl(\.gz|\.zst)?$/i,
    remedy: (file) =>
      `On Windows, convert it with \`pktmon etl2pcap ${file} --out converted.pcapng\`. For one ` +
      `made by netsh trace, use Microsoft's \`etl2pcapng ${file} converted.pcapng\`.`,
  },
  { name: "an Endace ERF capture", extension: /\.erf$/i, remedy: convert },
  { name: "a CommView capture", extension: /\.ncfx?$/i, remedy: convert },
  { name: "a K12 text capture", start: /^\+-{9}\+-{15}\+/, remedy: convert },
  {
    name: "text in UTF-16, which PowerShell's > makes of any output",
    start: /^\xFF\xFE/,
    remedy: saveAgain,
  },
  {
    name: "a listing of packets as text",
    start: /^(\d\d:\d\d:\d\d\.\d+ |"?No\."?[ ,]|\s*1\s+0\.0+ |Frame 1: )|"_index"|<p[ds]ml/,
    remedy: saveAgain,
  },
];

/** A file name as it must be typed in this system's shell. */
export function shellWord(name: string): string {
  const word = name.startsWith("-") ? `./${name}` : name;
  if (hostSystem() === "windows") return /^[\w./\\:-]+$/.test(word) ? word : `"${word}"`;
  return /^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The message for an input that begins with `start`, and could not be read because of `cause`. */
export function foreignFormatAdvice(
  path: string | undefined,
  start: Uint8Array,
  cause: string,
): string {
  const text = String.fromCharCode(...start);
  const format = FORMATS.find((format) => format.start?.test(text)) ??
    FORMATS.find(({ extension }) => extension?.test(path ?? ""));
  const subject = path ?? "The input";
  const file = path === undefined ? "FILE" : shellWord(path);
  if (format) return `${subject} is ${format.name}, not pcap or pcapng. ${format.remedy(file)}`;
  const otherwise = start.length > 0
    ? ` If Wireshark opens it, \`editcap -F pcapng ${file} converted.pcapng\` converts it.`
    : "";
  return `${subject} is not a capture: ${cause}. Give a pcap or pcapng file, as \`tcpdump -w\` or ` +
    `Wireshark saves it.${otherwise}`;
}
