"""What every public function shares: checked arguments, analysis files and the `Result`."""
