"""What every package needs: errors, settings files, safe writes, progress and the clock."""
