/** The bootstrap registers that say how a camera's first network port gets its address. */
export const IpRegister = {
  supportedConfig: 0x0010,
  config: 0x0014,
  persistentIp: 0x064C,
  persistentMask: 0x065C,
  persistentGateway: 0x066C,
} as const;

/** Bits of `IpRegister.supportedConfig` and `config`. A camera tries them in this order. */
export const IpConfig = { persistent: 0x1, dhcp: 0x2, linkLocal: 0x4 } as const;

/** The bit of `Register.capability` for a user-defined name. */
export const HAS_USER_NAME = 0x8000_0000;
