// Compiles our FFI tables against each system's C headers: constants, structure layouts, and the
// width of every argument. Zig's compiler brings the headers of mingw-w64, macOS, glibc and musl.

import assert from "node:assert/strict";
import * as linux from "../../transport/sockets/linux/libc.ts";
import { AF_INET, SOCKADDR_IN } from "../../transport/sockets/native/socket_address.ts";
import { LINUX_DIALECT, MACOS_DIALECT } from "../../transport/sockets/posix/dialects.ts";
import { POSIX_SYMBOLS } from "../../transport/sockets/posix/libc.ts";
import * as macos from "../../transport/sockets/posix/macos_system.ts";
import * as windows from "../../transport/sockets/windows/abi.ts";
import { run } from "../support/cli.ts";
import { hasPython, PYTHON } from "../support/python.ts";

const ignore = !hasPython("ziglang");

const POSIX_HEADERS = `errno.h fcntl.h ifaddrs.h net/if.h netinet/in.h poll.h pthread.h sched.h
  string.h sys/ioctl.h sys/mman.h sys/select.h sys/socket.h unistd.h`;
const POSIX_LAYOUTS = {
  "struct timeval": { size: 16, tv_usec: 8 },
  "struct pollfd": { size: 8, events: 4 },
  "struct sched_param": { sched_priority: 0 },
};
const errnoFunction = (dialect) => ({
  [dialect.errnoFunction]: { parameters: [], result: "pointer" },
});

const WINDOWS = {
  headers: "winsock2.h ws2tcpip.h mswsock.h mstcpip.h iphlpapi.h mmsystem.h",
  constants: { ...windows.WINDOWS_CONSTANTS, INVALID_SOCKET: windows.INVALID_SOCKET },
  layouts: windows.WINDOWS_LAYOUTS,
  calls: Object.values(windows.WINDOWS_LIBRARIES),
};
const MACOS = {
  headers: POSIX_HEADERS,
  constants: { ...MACOS_DIALECT.constants, AF_LINK: macos.AF_LINK },
  layouts: { ...POSIX_LAYOUTS, ...macos.MACOS_LAYOUTS },
  calls: [POSIX_SYMBOLS, macos.MACOS_SYMBOLS, errnoFunction(MACOS_DIALECT)],
};
const LINUX = {
  headers: `${POSIX_HEADERS} linux/if_ether.h linux/if_packet.h linux/sock_diag.h`,
  constants: { ...LINUX_DIALECT.constants, ...linux.LINUX_CONSTANTS },
  layouts: { ...POSIX_LAYOUTS, ...linux.LINUX_LAYOUTS },
  calls: [POSIX_SYMBOLS, linux.LINUX_SYMBOLS, errnoFunction(LINUX_DIALECT)],
  passesOptionalArguments: true,
};

const TARGETS = {
  "x86_64-windows-gnu": WINDOWS,
  "aarch64-windows-gnu": WINDOWS,
  "x86_64-macos": MACOS,
  "aarch64-macos": MACOS,
  "x86_64-linux-gnu": LINUX,
  "aarch64-linux-gnu": LINUX,
  "x86_64-linux-musl": LINUX,
  "aarch64-linux-musl": LINUX,
};

/**
 * `fits(function, result, widths)`: C takes as many arguments as we pass, none wider than we
 * declare, and returns a value of the width that we read. A result of 0 is not read.
 */
const FITS = `
template <class T> constexpr int width = sizeof(T);
template <> constexpr int width<void> = 0;
template <class R, class... A> constexpr bool same(int result, const int *widths, int count, bool more) {
  int at = 0;
  return (count == sizeof...(A) || (more && count > int(sizeof...(A)))) &&
    (result == 0 || result == width<R>) && ((width<A> <= widths[at++]) && ...);
}
template <class R, class... A, class... W> constexpr bool fits(R (*)(A...), int result, W... widths) {
  const int list[] = { widths..., 0 };
  return same<R, A...>(result, list, sizeof...(W), false);
}
template <class R, class... A, class... W> constexpr bool fits(R (*)(A..., ...), int result, W... widths) {
  const int list[] = { widths..., 0 };
  return same<R, A...>(result, list, sizeof...(W), PASSES_OPTIONAL_ARGUMENTS);
}`;

const widthOf = (type) => type === "void" ? 0 : Number(type.match(/\d+/)?.[0] ?? 64) / 8;

function source({ headers, constants, layouts, calls, passesOptionalArguments = false }) {
  const claims = [
    ...Object.entries({ AF_INET, ...constants }).map(([name, value]) =>
      typeof value === "bigint" ? `${name} == ${value}ull` : `(unsigned) (${name}) == ${value}u`
    ),
    ...Object.entries({ "struct sockaddr_in": SOCKADDR_IN, ...layouts }).flatMap(([type, fields]) =>
      Object.entries(fields).map(([field, value]) =>
        field === "size" ? `sizeof(${type}) == ${value}` : `offsetof(${type}, ${field}) == ${value}`
      )
    ),
    ...calls.flatMap(Object.entries).map(([name, { parameters, result }]) =>
      `fits((decltype(&${name})) 0, ${[result, ...parameters].map(widthOf)})`
    ),
  ];
  return [
    ...["stddef.h", ...headers.split(/\s+/)].map((header) => `#include <${header}>`),
    `#define PASSES_OPTIONAL_ARGUMENTS ${passesOptionalArguments}`,
    FITS,
    ...claims.map((claim) => `static_assert(${claim});`),
  ].join("\n");
}

/** The compiler's errors. */
async function compile(target, tables) {
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeTextFile(`${folder}/check.cpp`, source(tables));
    const compiler = ["-m", "ziglang", "cc", "-target", target, "-std=c++17", "-w", "-nostdinc++"];
    const { code, stderr } = await run(PYTHON, [...compiler, "-c", "check.cpp"], { cwd: folder });
    return code === 0 ? "" : stderr;
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

for (const [target, tables] of Object.entries(TARGETS)) {
  Deno.test(`the FFI tables agree with the headers of ${target}`, { ignore }, async () => {
    assert.equal(await compile(target, tables), "");
  });
}

Deno.test("a wrong constant, offset or argument does not compile", { ignore }, async () => {
  const errors = await compile("aarch64-macos", {
    headers: POSIX_HEADERS,
    constants: { SO_RCVBUF: LINUX_DIALECT.constants.SO_RCVBUF },
    layouts: { "struct sockaddr": { sa_family: 0 } },
    calls: [{
      memcpy: { parameters: ["usize", "usize", "u32"], result: "void" },
      ioctl: linux.LINUX_SYMBOLS.ioctl,
    }],
  });
  assert.equal(errors.match(/error: static assertion failed/g).length, 4);
});
