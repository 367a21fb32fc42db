// Flags of the commands that build a pool's pods.
import { type Command, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { list } from './values.ts';

export interface SidecarFlags {
  sidecarImage: string;
  sidecarImagePullPolicy?: string;
  imagePullSecrets?: string[];
  sidecarResources?: string;
  disruptionBudgets: boolean;
  readToken?: boolean;
}

export function withImageOptions(command: Command): Command {
  return command
    .option(
      '--sidecar-image <image>',
      "the sidecar's image, for pools that do not pin one",
      `localhost/consumerpool:${manifest.version}`,
    )
    .addOption(
      new Option('--sidecar-image-pull-policy <policy>', "the pull policy of the sidecar's image").choices([
        'Always',
        'IfNotPresent',
        'Never',
      ]),
    )
    .option('--image-pull-secrets <list>', "names of Secrets to add to every pool's pods", list)
    .option('--sidecar-resources <json>', 'requests and limits, for sidecars whose pool sets none')
    .option('--no-disruption-budgets', 'make a PodDisruptionBudget only for a pool that asks for one')
    .option('--read-token', "let sidecars be read with their namespace's read-only token");
}
