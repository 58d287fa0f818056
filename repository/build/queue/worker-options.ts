export interface QueueWorkerOptions {
  /** The URL of Valkey or Redis. The worker runs whatever is put in that queue. */
  readonly queue: string;
  /** How many jobs it does at once. By default the number of cores. */
  readonly jobs?: number | undefined;
  /** Stops the worker, which hands its jobs back to the queue. */
  readonly signal?: AbortSignal | undefined;
  /** Called once builds can use the worker, and again each time that it has regained a lost queue. */
  readonly onReady?: ((worker: ReadyWorker) => void) | undefined;
  /** Called as each job ends. */
  readonly onJob?: ((job: WorkerJobReport) => void) | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

export interface ReadyWorker {
  /** As `TaskReport.worker` has it. */
  readonly name: string;
  /** The URL without its user and password. */
  readonly queue: string;
  readonly platform: string;
  readonly jobs: number;
}

export interface WorkerJobReport {
  /** The task's label in its build. */
  readonly label: string;
  /** `returned` means that it could not run on this worker, and its build runs it. */
  readonly outcome: "ran" | "failed" | "cancelled" | "returned";
  readonly milliseconds: number;
}
