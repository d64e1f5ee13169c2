"""What any computation needs: seeds, workers, plugins and safe writing."""
