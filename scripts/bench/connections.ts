// What each open connection through the daemon costs, and whether that grows with their number.
import { usageOf } from "../../tests/support/churn.ts";
import * as s from "../../tests/support/mod.ts";
import { type Samples, timed } from "./rounds.ts";
import type { Section } from "./section.ts";

export const connections: Section = {
  parts: ["open"],
  alone: true,
  async measure() {
    const daemon = await s.startDaemon({ config: "forward: user\n" });
    await s.startProject("many", { services: { app: s.whoami({ tcp: 5432 }, { ports: ["5432:5432"] }) } });
    using open = new DisposableStack();
    const before = usageOf(daemon.pid).megabytes;
    const [memory, time]: Samples[] = [{}, {}];
    let count = 0;
    let elapsed = 0;
    for (const goal of [1_000, 5_000]) {
      elapsed += await timed(async () => {
        for (; count < goal; count++) await open.use(await s.connect("127.0.0.1", 5432)).who();
      });
      time[goal] = [elapsed / goal];
      memory[goal] = [(usageOf(daemon.pid).megabytes - before) * 1024 / goal];
    }
    // Linear growth is a constant cost for each. The margin is for noise.
    const goals = [{ of: "5000", peer: "1000", atMost: 1.2 }];
    return [
      { figure: "open userland connections, memory", unit: "KB each", samples: memory, goals },
      { figure: "open userland connections, time to open", unit: "ms each", samples: time, goals },
    ];
  },
};
