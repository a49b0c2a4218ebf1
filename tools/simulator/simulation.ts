import { checkOptionNames } from "./option_names.ts";
import { Station, STATION_NAMES, type StationOptions } from "./station.ts";
import { TimeQueue } from "./time_queue.ts";

/** Steps at one instant beyond which something must be stuck. */
const MAX_STEPS_PER_INSTANT = 100_000;

/** The virtual clock, in ms. It jumps from one deadline to the next. */
export class Simulation {
  now = 0;
  readonly stations: Station[] = [];
  readonly #actions = new TimeQueue<(now: number) => void>();

  add(options: StationOptions): Station {
    const station = new Station(options);
    this.stations.push(station);
    return station;
  }

  at(time: number, action: (now: number) => void): void {
    this.#actions.add(time, action);
  }

  /** Runs until that time, or until nothing is left to happen. */
  run(until = Infinity): void {
    for (let steps = 0;; steps++) {
      let next = this.#actions.nextAt;
      let due: Station | undefined;
      for (const station of this.stations) {
        const deadline = station.nextDeadline;
        if (deadline < next) {
          next = deadline;
          due = station;
        }
      }
      if (next > until || next === Infinity) return;
      if (next > this.now) {
        this.now = next;
        steps = 0;
      }
      if (steps > MAX_STEPS_PER_INSTANT) throw new Error(`The clock is stuck at ${this.now} ms.`);
      if (due) due.step(this.now);
      else this.#actions.take()(this.now);
    }
  }
}

/** Runs one camera, which must have a frame count, until its last frame is settled. */
export function simulate(options: StationOptions & { camera: { frames: number } }): Station {
  checkOptionNames("option", options, STATION_NAMES);
  const simulation = new Simulation();
  const station = simulation.add(options);
  simulation.run();
  station.receiver.closeAll(simulation.now);
  return station;
}
