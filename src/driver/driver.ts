import type { OptionMap } from '../contract/options.js'
import { ThreadRunner } from '../runners/threads.js'
import type { KafkaSourceOptions } from '../sources/kafka/options.js'
import type { KafkaRecord } from '../sources/kafka/schema.js'
import { SOURCE_PLANNERS } from '../sources/planners.js'
import { bench } from './bench/sweep.js'
import type { BenchReport, BenchSettings } from './bench/types.js'
import { Dataset } from './dataset.js'
import { configureFormat } from './formats.js'
import { Session } from './session.js'
import { type DriverOptions, parseDriverOptions } from './settings.js'

/**
 * Plans work and hands it to executors. It opens no connection and resolves no credential itself.
 * An idle driver does not keep the process alive.
 */
export class Driver implements AsyncDisposable {
  readonly #session: Session

  /** Drivers come from `createDriver`. */
  constructor(session: Session) {
    this.#session = session
  }

  /**
   * Describes a read, with Spark's option names. A bad option throws here; nothing is read until an action.
   *
   * @example
   * const orders = driver.read('kafka', { 'kafka.bootstrap.servers': 'broker:9092', subscribe: 'orders' })
   */
  read(format: 'kafka', options: KafkaSourceOptions): Dataset<KafkaRecord>
  read(format: string, options: object): Dataset<unknown> {
    const { planner, endpoint, warnings, maskedOptions } = configureFormat(
      SOURCE_PLANNERS,
      'read',
      format,
      options as OptionMap,
      this.#session.settings.moduleRoot,
    )
    for (const warning of warnings) this.#session.settings.onWarning(warning)
    return new Dataset(this.#session, { planner, source: endpoint, maskedOptions, transforms: [], warnings })
  }

  /**
   * Measures the read rate over a sweep of executor counts and fetch sizes, and names the setting to use.
   *
   * @example
   * const { recommendation, summary } = await driver.bench('kafka', options, { trialTime: '5s' })
   */
  bench(format: 'kafka', options: KafkaSourceOptions, settings?: BenchSettings): Promise<BenchReport>
  async bench(format: string, options: object, settings: BenchSettings = {}): Promise<BenchReport> {
    return bench(this.#session, format, options as OptionMap, settings)
  }

  /** Cancels the running actions, waits for them to clean up, and stops the executors. */
  close(): Promise<void> {
    return this.#session.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

/**
 * Makes a driver whose executors are worker threads. They start with the first action.
 *
 * @example
 * const driver = createDriver({ executors: 4 })
 */
export function createDriver(options: DriverOptions = {}): Driver {
  const settings = parseDriverOptions(options)
  return new Driver(new Session(settings, new ThreadRunner(settings)))
}
