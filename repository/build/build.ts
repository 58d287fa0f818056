import type { ProjectContext } from "../project/context.js";
import type { BuildOptions, BuildReport, CleanReport } from "./report.js";

export declare function build(project: ProjectContext, target: string, options: BuildOptions): Promise<BuildReport>;
export declare function cleanBuild(project: ProjectContext): Promise<CleanReport>;
